// Unpacking the data (see payload.py), and joining the switches, the map and the table.

const ARRAYS = { uint8: Uint8Array, int32: Int32Array, float32: Float32Array, float64: Float64Array };

async function unpack() {
  const text = atob(byId("payload").textContent), bytes = new Uint8Array(text.length);
  for (let i = 0; i < text.length; i++) bytes[i] = text.charCodeAt(i);
  const block = await new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"))).arrayBuffer();
  const length = new DataView(block).getUint32(0, true);
  const data = JSON.parse(new TextDecoder().decode(new Uint8Array(block, 4, length)));
  for (const holder of [data.assets, data.lines, data.faults ?? {}, data.problems, data.loads, ...data.views]) {
    for (const [key, value] of Object.entries(holder)) {
      if (value?.array) holder[key] = new ARRAYS[value.array](block, 4 + length + value.at, value.length);
    }
  }
  await Promise.all(data.views.filter((view) => view.raster).map(({ raster }) => new Promise((done) => {
    raster.picture = make("img", { onload: done, onerror: done, src: raster.image });
  })));
  return data;
}

function explore(data) {
  let view = data.views[data.lead], load = null;
  const choose = (chosen) => {
    load = chosen;
    show();
  };
  const map = createMap(data, choose);
  const table = createTable(data, (chosen) => {
    choose(chosen);
    map.visit(chosen);
    byId("where").scrollIntoView();
    byId("detail").focus({ preventScroll: true });
  });

  function show() {
    const hazards = new Map(data.views.map((other) => [other.hazard, other.hazardName]));
    hazards.set(view.hazard, view.hazardName);
    byId("hazard").replaceChildren(...[...hazards].map(([key, text]) => new Option(text, key, false, key === view.hazard)));
    byId("case").replaceChildren(...data.views.flatMap((other, i) => (
      other.hazard === view.hazard ? [new Option(other.case, i, false, other === view)] : [])));
    map.show(view, load);
    table.show(view, load);
  }

  byId("hazard").addEventListener("change", ({ target }) => {
    const own = data.views.filter((other) => other.hazard === target.value);
    view = own.find((other) => other.case === view.case) ?? own[0];
    show();
  });
  byId("case").addEventListener("change", ({ target }) => {
    view = data.views[target.value];
    show();
  });
  byId("explorer").addEventListener("keydown", ({ key }) => key === "Escape" && load !== null && choose(null));
  show();
}

function saveFigure(figure, format) {
  const image = figure.querySelector("img");
  let href = image.src;
  if (format === "png") {
    const canvas = make("canvas", { width: 1920, height: (1920 * image.naturalHeight) / image.naturalWidth });
    canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
    href = canvas.toDataURL();
  }
  make("a", { href, download: `${figure.dataset.name}.${format}` }).click();
}

for (const button of document.querySelectorAll("[data-save]")) {
  button.addEventListener("click", () => saveFigure(button.closest("figure"), button.dataset.save));
}
// Paper has no "more" to click.
window.addEventListener("beforeprint", () => document.querySelectorAll(".more").forEach((more) => { more.open = true; }));

unpack().then((data) => {
  document.body.classList.add("ready");
  explore(data);
}).catch((error) => {
  document.body.classList.remove("ready");
  byId("static-note").textContent = "This browser cannot show the interactive map. Try a newer one.";
  throw error;
});
