// Who gets a gesture that starts on a figure. A swipe up or down is always the page's. Any other
// drag moves the scrubber along the figure's own axis, or turns a 3-D scene, or does nothing.
(() => {
  const CLICK_PIXELS = 5;

  const distance = (from, to) => Math.hypot(to.clientX - from.clientX, to.clientY - from.clientY);
  const isSideways = (from, to) => Math.abs(to.clientX - from.clientX) > Math.abs(to.clientY - from.clientY);
  // Before Plotly's own listeners, which are on the elements inside.
  const listen = (figure, name, listener) =>
    figure.plot.addEventListener(name, listener, { capture: true, passive: true });

  function slideAlong(figure) {
    const { plot } = figure;
    let pressed = null;
    let sliding = false;
    const slide = (event) => {
      const axis = plot._fullLayout.xaxis;
      const value = axis.p2d(event.clientX - plot.getBoundingClientRect().left - axis._offset);
      figure.scrubber?.seek(figure.scrubber.nearest(value));
      if (!sliding) Plotly.Fx.unhover(plot);
      sliding = true;
    };
    const finish = () => {
      if (sliding) figure.scrubber?.release();
      pressed = null;
      sliding = false;
    };
    listen(figure, "pointerdown", (event) => {
      if (event.button || !figure.spec.scrub?.along || !event.target.matches(".nsewdrag[data-subplot=xy]")) return;
      pressed = event;
      plot.setPointerCapture(event.pointerId);
      // A finger may be about to scroll the page.
      if (event.pointerType === "mouse") slide(event);
    });
    listen(figure, "pointermove", (event) => {
      if (!pressed) return;
      if (sliding || (distance(pressed, event) > CLICK_PIXELS && isSideways(pressed, event))) slide(event);
    });
    listen(figure, "pointerup", (event) => {
      if (pressed && distance(pressed, event) <= CLICK_PIXELS) slide(event);
      finish();
    });
    listen(figure, "pointercancel", finish);
  }

  // In 3-D Plotly calls every press a click, even one that turns the scene.
  function clickOnSurface(figure) {
    let pressed = null;
    listen(figure, "pointerdown", (event) => (pressed = event));
    listen(figure, "pointerup", (event) => {
      const clicked = pressed && distance(pressed, event) < CLICK_PIXELS && event.target.matches("canvas");
      if (clicked && figure.spec.cells && figure.pointed?.kind === "surface") figure.send({ cell: figure.pointed });
    });
  }

  // A 3-D scene cancels every touch, and Plotly has no setting against that.
  function scrollOverScenes(figure) {
    let start = null;
    let turning = null;
    listen(figure, "touchstart", (event) => {
      start = event.target.matches("canvas") ? event.touches[0] : null;
      turning = null;
      if (start) event.preventDefault = () => {};
    });
    listen(figure, "touchmove", (event) => {
      if (!start) return;
      turning ??= isSideways(start, event.touches[0]);
      if (!turning) event.stopPropagation();
    });
  }

  dpd.followGestures = (figure) => {
    slideAlong(figure);
    clickOnSurface(figure);
    scrollOverScenes(figure);
  };
})();
