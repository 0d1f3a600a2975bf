// A figure's menu: PNG, SVG, one HTML file that still moves offline, and full screen.
(() => {
  // Nothing in a script element may end it or open a comment, whatever a label holds.
  const inert = (script) => script.replace(/<(?=\/script|!--)/gi, "\\x3C");

  function standalone(figure) {
    const { reel, held, spec } = figure.scrubber ?? {};
    const value = reel?.frames[held ?? figure.scrubber.nearest(spec.value)].value;
    const scrub = reel && { name: spec.name, token: "", value, reel, always: true, along: spec.along };
    const saved = { ...figure.spec, scrub, fit: 16, cells: false, partial: false, assets: null };
    const start = `
      const figure = new dpd.Figure(() => {});
      document.body.append(figure.root);
      figure.cameras = ${JSON.stringify(figure.currentCameras())};
      figure.update(${JSON.stringify(saved).replaceAll("<", "\\u003c")});`;
    const title = dpd.element("title", { textContent: `${figure.spec.name} · DPD Explorer` });
    return [
      '<!doctype html><html lang="en"><meta charset="utf-8">',
      '<meta name="viewport" content="width=device-width, initial-scale=1">',
      title.outerHTML,
      `<style>body {margin: 1rem 2rem; font-family: sans-serif; color: #31333f}${dpd.sources.style}</style><body>`,
      ...["window.dpd = {};", ...dpd.sources.scripts, start].map((text) => `<script>${inert(text)}</script>`),
      "</body></html>",
    ].join("\n");
  }

  function saveHtml(figure) {
    const href = URL.createObjectURL(new Blob([standalone(figure)], { type: "text/html" }));
    dpd.element("a", { href, download: `${figure.spec.name}.html` }).click();
    setTimeout(() => URL.revokeObjectURL(href), 60000);
  }

  // An image cannot use the page's web font, and text that was measured in that font would be cut
  // off in the wider one that replaces it. Nor can a legend scroll in an image.
  function saveImage(figure, format, scale) {
    const layout = structuredClone(figure.plot.layout);
    const { width, height } = layout;
    layout.font = { ...layout.font, family: "Arial, Helvetica, sans-serif" };
    layout.legend = { ...layout.legend, maxheight: height };
    for (const [name, camera] of Object.entries(figure.currentCameras())) layout[name].camera = camera;
    const file = { format, scale, width, height, filename: figure.spec.name };
    return Plotly.downloadImage({ data: figure.plot.data, layout }, file);
  }

  dpd.menu = (figure) => {
    const actions = { PNG: () => saveImage(figure, "png", 2), SVG: () => saveImage(figure, "svg", 1) };
    if (dpd.sources) actions.HTML = () => saveHtml(figure);
    if (document.fullscreenEnabled) {
      actions["Full screen"] = () =>
        document.fullscreenElement ? document.exitFullscreen() : figure.root.requestFullscreen();
    }
    const list = dpd.element("div");
    const opener = dpd.element("summary", { ariaLabel: "Download the figure", title: "Download the figure" });
    const menu = dpd.element("details", { className: "dpd-menu" }, opener, list);
    const close = () => {
      menu.open = false;
      opener.focus();
    };
    menu.onkeydown = ({ key }) => key === "Escape" && close();
    menu.ontoggle = () => {
      const buttons = Object.entries(menu.open ? actions : {}).map(([name, action]) => {
        const still = name === "HTML" && figure.scrubber && !figure.scrubber.reel;
        const onclick = () => {
          close();
          action();
        };
        const textContent = still ? "HTML (without frames)" : name;
        return dpd.element("button", { type: "button", textContent, onclick });
      });
      list.replaceChildren(...buttons);
    };
    return menu;
  };

  document.addEventListener("pointerdown", ({ target }) => {
    for (const menu of document.querySelectorAll(".dpd-menu[open]")) menu.open = menu.contains(target);
  });
})();
