// Fits a figure to where it is shown: the theme's colours, the size of the type, a narrow screen.
(() => {
  const NARROW = 560;
  const SCENE_SHAPE = 1.12;

  dpd.surroundings = (element) => {
    const style = getComputedStyle(element);
    const variable = (name, otherwise) => style.getPropertyValue(name).trim() || otherwise;
    return {
      ink: variable("--st-text-color", "#31333f"),
      paper: variable("--st-background-color", "#ffffff"),
      font: variable("--st-font", "sans-serif"),
      zoom: parseFloat(getComputedStyle(document.documentElement).fontSize) / 16,
      width: element.clientWidth,
    };
  };

  function template({ ink, paper, font, zoom }) {
    const faint = "rgba(133,136,143,0.22)";
    const firm = "rgba(133,136,143,0.55)";
    const title = { standoff: 8, font: { size: 14 * zoom } };
    const axis = { gridcolor: faint, zerolinecolor: firm, linecolor: firm, automargin: true, title };
    const deep = { gridcolor: "#a9acb3", showbackground: false, tickfont: { size: 12 * zoom } };
    const layout = {
      paper_bgcolor: paper,
      plot_bgcolor: paper,
      font: { family: font, color: ink, size: 13 * zoom },
      title: { x: 0, xanchor: "left", font: { size: 15 * zoom, weight: 600 } },
      // Okabe and Ito's colours, which colour-blind readers can tell apart.
      colorway: ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9"],
      hoverlabel: { font: { family: font, size: 13 * zoom } },
      legend: { bgcolor: "rgba(0,0,0,0)", tracegroupgap: 0 },
      xaxis: { ...axis, showgrid: false },
      yaxis: axis,
      scene: { xaxis: deep, yaxis: deep, zaxis: deep },
    };
    return { layout, data: { heatmap: [{ colorbar: { outlinewidth: 0 } }] } };
  }

  function enlarge(part, zoom) {
    for (const [key, value] of Object.entries(part)) {
      if (key === "margin") for (const side in value) value[side] *= zoom;
      else if (/font$/.test(key) && value?.size) value.size *= zoom;
      else if (value && typeof value === "object") enlarge(value, zoom);
    }
  }

  // Scenes go one under another, and panels two abreast.
  function stack(layout) {
    const { scenes = 0, panels = 0 } = layout.meta ?? {};
    const suffix = (place) => (place ? place + 1 : "");
    for (let place = 0; place < scenes; place++) {
      const top = 1 - place / scenes;
      layout[`scene${suffix(place)}`].domain = { x: [0, 1], y: [top - 1 / scenes, top] };
      Object.assign(layout.annotations[place], { x: 0.5, y: top });
      layout.height = 380 * scenes;
    }
    const rows = Math.ceil(panels / 2);
    const names = [layout[`xaxis${suffix(panels - 1)}`]?.title, layout.yaxis?.title];
    for (let place = 0; panels > 2 && place < panels; place++) {
      const [left, top] = [(place % 2) * 0.56, 1 - Math.floor(place / 2) / rows];
      const [x, y] = [layout[`xaxis${suffix(place)}`], layout[`yaxis${suffix(place)}`]];
      Object.assign(x, { domain: [left, left + 0.44], title: place + 2 >= panels ? names[0] : {} });
      Object.assign(y, { domain: [top - 0.72 / rows, top], title: place % 2 ? {} : names[1] });
      layout.annotations[place].font.size = 11;
      layout.height = 200 * rows + 60;
    }
  }

  // The camera's view is fixed by a scene's height, so a narrow scene must shrink to stay whole.
  function contain(layout, width, height) {
    for (const [name, scene] of Object.entries(layout)) {
      if (!/^scene\d*$/.test(name) || !scene.aspectratio) continue;
      const [across, up] = [scene.domain.x, scene.domain.y].map(([from, to]) => to - from);
      const share = Math.min(0.93, (across * width) / (up * height) / SCENE_SHAPE);
      for (const side of ["x", "y"]) scene.aspectratio[side] *= share;
    }
  }

  // `room` is the height that is left above the fold, for a figure that should end there.
  dpd.dress = (plain, surroundings, room) => {
    const layout = structuredClone(plain);
    const { zoom, width } = surroundings;
    if (width < NARROW) stack(layout);
    if (zoom !== 1) enlarge(layout, zoom);
    let height = (layout.height ?? 450) * zoom;
    if (room !== null && innerWidth >= NARROW + 80) {
      const least = Math.max(250, 0.55 * height / zoom, 135 * (layout.meta?.rows ?? 0));
      height = Math.max(least, Math.min(room, 1.7 * height));
    }
    contain(layout, width, height);
    // Plotly's default is to zoom, which takes a swipe from the page and a drag from the scrubber.
    if (!layout.scene) layout.dragmode = false;
    return { ...layout, width, height: Math.floor(height), template: template(surroundings) };
  };
})();
