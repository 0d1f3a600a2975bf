// One figure, with its headline, its menu and perhaps a scrubber. It is always redrawn in place.
dpd.element = (tag, properties = {}, ...children) => {
  const element = Object.assign(document.createElement(tag), properties);
  element.append(...children);
  return element;
};

dpd.Figure = class {
  static CONFIG = {
    displayModeBar: false,
    showTips: false,
    scrollZoom: false,
    doubleClick: false,
    showAxisDragHandles: false,
  };

  constructor(send) {
    this.send = send;
    this.caption = dpd.element("p", { className: "dpd-caption" });
    this.plot = dpd.element("div");
    this.stage = dpd.element("div", { className: "dpd-stage" }, this.plot, dpd.menu(this));
    this.root = dpd.element("div", { className: "dpd-figure" }, this.caption, this.stage);
    this.watcher = new ResizeObserver(() => this.draw());
    this.watcher.observe(this.root);
    this.redraw = () => this.draw();
    addEventListener("resize", this.redraw);
    dpd.followGestures(this);
  }

  update(spec) {
    if (spec.figure !== this.spec?.figure) this.own = JSON.parse(spec.figure);
    this.spec = spec;
    if (spec.scrub && !this.scrubber) {
      this.scrubber = new dpd.Scrubber(spec.name, this.redraw, this.send);
      this.root.append(this.scrubber.root);
    } else if (!spec.scrub && this.scrubber) {
      this.scrubber.stop();
      this.scrubber.root.remove();
      this.scrubber = null;
    }
    this.scrubber?.update(spec.scrub);
    // A headline that changes with the frames must not move the figure.
    this.caption.classList.toggle("dpd-steady", Boolean(spec.scrub && !spec.scrub.along));
    return this.draw();
  }

  // However fast the requests come, only the latest is drawn.
  draw() {
    this.stale = true;
    this.drawing ??= (async () => {
      await null;
      try {
        while (this.stale) {
          this.stale = false;
          if (this.spec && this.root.clientWidth) await this.paint();
        }
      } finally {
        this.drawing = null;
      }
    })();
    return this.drawing;
  }

  room() {
    const full = document.fullscreenElement === this.root;
    if (this.spec.fit === null && !full) return null;
    let top = this.stage.getBoundingClientRect().top;
    for (let box = this.root; box && !full; box = box.parentElement) top += box.scrollTop;
    const below = (full ? 16 : this.spec.fit) + (this.scrubber?.root.offsetHeight ?? 0);
    return innerHeight - top - below;
  }

  currentCameras() {
    const scenes = Object.entries(this.plot._fullLayout ?? {}).filter(([name]) => /^scene\d*$/.test(name));
    return Object.fromEntries(scenes.map(([name, scene]) => [name, scene._scene?.getCamera() ?? scene.camera]));
  }

  async paint() {
    const frame = this.scrubber?.frame(this.spec.partial);
    const shown = frame?.figure.layout ? frame.figure : this.own;
    const caption = frame?.caption || this.spec.caption;
    if (this.caption.textContent !== caption) this.caption.textContent = caption;
    const [surroundings, room] = [dpd.surroundings(this.root), this.room()];
    const state = [shown, frame, JSON.stringify([surroundings, room])];
    if (state.every((part, place) => part === this.painted?.[place])) return;
    this.painted = state;

    const layout = dpd.dress(shown.layout, surroundings, room);
    layout.uirevision ??= JSON.stringify([this.spec.name, layout.xaxis?.title, layout.xaxis?.range]);
    // The angle is chosen from the results. It stays put once they are all in, or a hand turned it.
    if (this.plot.layout) {
      const same = this.plot.layout.uirevision === layout.uirevision;
      this.aimed &&= same;
      this.cameras = this.aimed ? this.currentCameras() : {};
    }
    for (const [name, camera] of Object.entries(this.cameras ?? {})) {
      if (layout[name]) layout[name].camera = camera;
    }
    this.aimed ||= !this.spec.partial;
    const data = structuredClone(frame && shown === this.own ? [...shown.data, ...frame.figure.data] : shown.data);
    const fresh = !this.plot.layout;
    this.root.ariaBusy = "true";
    this.stage.style.height = `${layout.height}px`;
    try {
      await Plotly.react(this.plot, { data, layout, config: { ...dpd.Figure.CONFIG } });
    } finally {
      this.root.ariaBusy = "false";
    }
    if (fresh) this.followCells();
  }

  followCells() {
    const cell = ({ points: [point] }) =>
      ["surface", "heatmap"].includes(point.data.type) ? { kind: point.data.type, x: point.x, y: point.y } : null;
    this.plot.on("plotly_hover", (event) => (this.pointed = cell(event)));
    this.plot.on("plotly_unhover", () => (this.pointed = null));
    this.plot.on("plotly_relayouting", () => (this.aimed = true));
    this.plot.on("plotly_click", (event) => {
      const chosen = cell(event);
      if (this.spec.cells && chosen?.kind === "heatmap") this.send({ cell: chosen });
      else this.pointed = chosen;
    });
  }

  destroy() {
    this.scrubber?.stop();
    this.watcher.disconnect();
    removeEventListener("resize", this.redraw);
    Plotly.purge(this.plot);
    this.root.remove();
  }
};
