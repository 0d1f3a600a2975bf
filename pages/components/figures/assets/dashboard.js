// Ties figures to Streamlit. A page's channel carries their events up and their frames down.
(() => {
  const ASK_MS = 700;
  const LEAVING_MS = 10_000;
  const KEPT_REELS = 8;
  const figures = new Map();
  const reels = new Map();
  let channel = null;
  let asking = null;
  let flat = null;
  let leaving = null;
  let path = location.pathname;

  // Until the server answers a change of page, a request still names the old page. Streamlit would
  // run it after the new page, and leave that blank. The new page's title is the sign of the answer.
  function leaveFor(next) {
    if (next !== path) leaving = { title: document.title, until: performance.now() + LEAVING_MS };
  }
  addEventListener("click", ({ target }) => leaveFor(target.closest?.("a[href]")?.pathname ?? path), true);
  addEventListener("popstate", () => leaveFor(location.pathname));

  function isLeaving() {
    path = location.pathname;
    if (leaving && (leaving.title !== document.title || leaving.until < performance.now())) leaving = null;
    return leaving !== null;
  }

  const send = (event) => channel?.setTriggerValue("event", event);
  const waiting = () =>
    [...figures.values()].filter(({ scrubber }) => scrubber && scrubber.spec.token === channel?.data.token);

  function lacksWebgl() {
    const context = flat === null && document.createElement("canvas").getContext("webgl");
    if (context) context.getExtension("WEBGL_lose_context")?.loseContext();
    flat ??= !context;
    return flat;
  }

  function deliver() {
    const { token, status, ask } = channel?.data ?? {};
    for (const { scrubber } of waiting()) {
      if (reels.has(token)) scrubber.receive(reels.get(token));
      else scrubber.wait(status);
    }
    clearInterval(asking);
    // The pause keeps frames from being started for each of several changes in a row.
    asking = setInterval(() => {
      const idle = !isLeaving() && document.querySelector("[data-test-script-state=notRunning]") && !document.hidden;
      if (idle && ask && waiting().some(({ scrubber }) => !scrubber.reel)) channel.setTriggerValue("ask", true);
    }, ASK_MS);
    const deep = [...figures.values()].some(({ root, own }) => root.isConnected && own?.layout.scene);
    if (deep && lacksWebgl()) send({ flat: true });
  }

  function attachChannel(component) {
    channel = component;
    const { token, reel } = component.data;
    if (reel) reels.set(token, JSON.parse(reel));
    if (reels.size > KEPT_REELS) reels.delete(reels.keys().next().value);
    deliver();
  }

  dpd.attach = (component) => {
    const { data, parentElement: parent } = component;
    if (!data.figure) return attachChannel(component);
    // Streamlit may mount a figure anew when the page around it changes. It is the same figure.
    if (!figures.has(data.name)) figures.set(data.name, new dpd.Figure(send));
    const figure = figures.get(data.name);
    if (figure.root.parentElement !== parent) parent.replaceChildren(figure.root);
    figure.root.ariaBusy ??= "true";
    figure.update(data);
    page.observe(document.querySelector("[data-testid=stMainBlockContainer]"));
    deliver();
  };

  dpd.detach = (component) => {
    if (channel === component) channel = null;
    setTimeout(() => {
      for (const [name, figure] of figures) {
        if (figure.root.isConnected) continue;
        figure.destroy();
        figures.delete(name);
      }
    }, 2000);
  };

  function drawAll() {
    for (const figure of figures.values()) figure.draw();
  }

  // More or less text above a figure changes the room that it has.
  const page = new ResizeObserver(() => requestAnimationFrame(drawAll));
})();
