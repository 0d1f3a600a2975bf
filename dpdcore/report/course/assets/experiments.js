// Shows the view that the controls choose. A figure is redrawn in place, so it keeps its scrubber.
(() => {
  const { experiments, charts, reels } = window.dpdPage;
  const figures = new Map();
  // The manual shows a playground inside its own page, which has the title and the text.
  document.body.classList.toggle("embedded", location.search === "?embedded");
  const chosen = (name) => document.querySelector(`.controls [name="${name}"]:checked`).value;

  function draw(place) {
    const { scrub, ...spec } = charts[place.dataset.chart];
    if (!figures.has(spec.name)) figures.set(spec.name, new dpd.Figure(() => {}));
    const figure = figures.get(spec.name);
    // The figure of a page that has nothing else takes the height that is left in the window.
    const fit = place.closest(".playground") ? 8 : null;
    place.append(figure.root);
    figure.update({ ...spec, fit, scrub: scrub && { ...scrub, reel: reels[scrub.token] } });
  }

  function show() {
    document.querySelectorAll(".experiment").forEach((box, number) => {
      const { controls, views } = experiments[number];
      const view = controls.map(chosen).join("-");
      if (box.dataset.view === view) return;
      const folds = () => [...box.querySelectorAll(":scope > details")];
      const opened = folds().map((fold) => fold.open);
      // Or the page would jump while a figure has no height.
      box.style.minHeight = `${box.offsetHeight}px`;
      box.dataset.view = view;
      box.innerHTML = views[view];
      for (const [place, fold] of folds().entries()) fold.open = Boolean(opened[place]);
      box.querySelectorAll("[data-chart]").forEach(draw);
      requestAnimationFrame(() => box.style.removeProperty("min-height"));
    });
  }

  for (const controls of document.querySelectorAll(".controls")) controls.addEventListener("change", show);
  // After Back, a browser restores the controls only when the page is shown.
  addEventListener("pageshow", show);
  matchMedia("(prefers-color-scheme: dark)").addEventListener("change", () => {
    for (const figure of figures.values()) figure.draw();
  });
  show();
})();
