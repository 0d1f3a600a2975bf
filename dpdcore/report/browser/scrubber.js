// The bar under a moving figure. It picks frames that are already in the browser.
dpd.Scrubber = class {
  static SWEEP_MS = 6000;
  static SETTLE_MS = 250;
  static ECHO_MS = 4000;
  // By figure: where a hand left a scrubber whose position the page does not know. It is kept
  // here, because a figure may be gone for a while as its new results are computed.
  static left = new Map();

  // `moved` redraws the figure; `send` tells the server, if there is one.
  constructor(figureName, moved, send) {
    Object.assign(this, { figureName, moved, send, reel: null, held: null, busy: false, timer: null });
    const make = dpd.element;
    this.play = make("button", { type: "button", className: "dpd-play", onclick: () => this.toggle() });
    this.axes = make("div", { className: "dpd-axes", role: "group", ariaLabel: "Move along" });
    this.slider = make("input", { type: "range", min: 0, step: 1 });
    this.label = make("output");
    this.root = make("div", { className: "dpd-scrubber" }, this.play, this.axes, this.slider, this.label);
    this.slider.oninput = () => this.seek(this.slider.valueAsNumber);
    this.slider.onchange = () => this.release();
  }

  // spec: the page's own value on the axis and its label, and a token that names the frames.
  update(spec) {
    const before = this.spec;
    this.spec = spec;
    if (spec.token !== before?.token) {
      this.stop();
      Object.assign(this, { reel: null, held: null, busy: false, sent: null, status: "" });
    }
    if (JSON.stringify(spec.axes) !== JSON.stringify(before?.axes)) this.offerAxes();
    if (spec.reel) this.receive(spec.reel);
    const echo = this.sent && performance.now() - this.sent.at < dpd.Scrubber.ECHO_MS;
    if (this.sent?.value === spec.value) this.sent = null;
    else if (this.held !== null && !this.busy && !echo && spec.value !== before.value) {
      const found = this.reel.frames.findIndex((frame) => frame.value === spec.value);
      this.held = found < 0 ? null : found;
    }
    if (spec.always) this.held ??= this.nearest(this.resting());
    this.show();
  }

  // Where the hand left it, unless the page has since moved its own value on this axis.
  resting() {
    const left = dpd.Scrubber.left.get(this.figureName);
    return left?.start === this.spec.value ? left.value : this.spec.value;
  }

  offerAxes() {
    const buttons = Object.entries(this.spec.axes ?? {}).map(([axis, textContent]) =>
      dpd.element("button", { type: "button", value: axis, textContent, onclick: () => this.send({ axis }) }),
    );
    this.axes.replaceChildren(...buttons);
  }

  // reel: the frames, and whether they have as many replications as the page.
  receive(reel) {
    this.reel ??= reel;
    this.show();
  }

  wait(status) {
    this.status = status;
    this.show();
  }

  nearest(value) {
    const distances = this.reel.frames.map((frame) => Math.abs(frame.value - value));
    return distances.indexOf(Math.min(...distances));
  }

  // The page's own figure comes back only where it knows more than the frame.
  frame(pageIsPartial) {
    const frame = this.held === null ? null : this.reel.frames[this.held];
    const outdone = frame?.value === this.spec.value && !(this.reel.exact || pageIsPartial || this.busy);
    return outdone ? null : frame;
  }

  show() {
    const { reel, held, spec } = this;
    // In place, so that the button keeps the keyboard's focus.
    for (const button of this.axes.children) button.ariaPressed = String(button.value === spec.axis);
    this.slider.disabled = this.play.disabled = !reel;
    this.slider.hidden = !reel && Boolean(this.status);
    this.slider.max = reel ? reel.frames.length - 1 : 0;
    this.slider.value = reel ? (held ?? this.nearest(spec.value)) : 0;
    this.slider.ariaLabel = `Move ${spec.name}`;
    const label = reel && held !== null ? reel.frames[held].label : spec.label;
    this.slider.ariaValueText = label;
    this.label.textContent = (!reel && this.status) || label;
    this.label.classList.toggle("dpd-long", Boolean(spec.along));
    this.label.classList.toggle("dpd-quiet", this.slider.hidden);
    this.root.title = reel?.note ?? "";
    this.play.ariaLabel = this.playing ? "Pause" : "Play";
    this.play.classList.toggle("dpd-playing", Boolean(this.playing));
  }

  async hold(position) {
    Object.assign(this, { held: position, busy: true });
    const { value } = this.reel.frames[position];
    if (this.spec.always) dpd.Scrubber.left.set(this.figureName, { value, start: this.spec.value });
    this.show();
    await this.moved();
  }

  seek(position) {
    this.stop();
    this.hold(position);
  }

  // Once the hand rests, the page follows, so that its tables and its link match the figure.
  release() {
    this.stop();
    this.show();
    this.timer = setTimeout(() => {
      this.busy = false;
      const value = this.reel.frames[this.held].value;
      if (!this.spec.always && (value !== this.spec.value || this.sent)) {
        this.sent = { value, at: performance.now() };
        this.send({ value, along: this.spec.axis });
      }
      this.moved();
    }, dpd.Scrubber.SETTLE_MS);
  }

  stop() {
    clearTimeout(this.timer);
    this.playing = null;
  }

  async toggle() {
    if (this.playing) return this.release();
    this.stop();
    const run = {};
    this.playing = run;
    const count = this.reel.frames.length;
    const pause = Math.min(dpd.Scrubber.SWEEP_MS / count, 700);
    const first = this.held !== null && this.held < count - 1 && this.resumable ? this.held : 0;
    this.resumable = true;
    for (let position = first; position < count && this.playing === run; position++) {
      await Promise.all([this.hold(position), new Promise((done) => setTimeout(done, pause))]);
    }
    if (this.playing === run) this.release();
  }
};
