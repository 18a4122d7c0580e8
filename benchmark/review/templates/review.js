// Which case is shown and how, the keys that change this, and saving.
const { names, cases } = JSON.parse(document.getElementById("data").textContent);
const ROW_UV = [0.1, 1, 10, 100, 1000, 10000].flatMap((uv) => [uv, 2 * uv, 5 * uv]);
const PAGES_S = [10, 20, 40, 5];
const figure = document.getElementById("figure"), buttons = [...document.querySelectorAll(".case")];
const view = { at: 0, from: 0, page: 0, gain: 0 }, unpacked = new Map();
const within = (value, low, high) => Math.max(Math.min(value, high), low);

async function unpack(packed) {
  const bytes = Uint8Array.from(atob(packed), (letter) => letter.charCodeAt(0));
  const stream = new Blob([bytes]).stream().pipeThrough(new DecompressionStream("deflate"));
  const planes = new Uint8Array(await new Response(stream).arrayBuffer());
  const samples = new Int16Array(planes.length / 2);
  for (let at = 0; at < samples.length; at++) {
    samples[at] = (at ? samples[at - 1] : 0) + planes[at] + 256 * planes[samples.length + at];
  }
  return samples;
}

async function draw() {
  const at = view.at, shown = cases[at];
  if (!unpacked.has(at)) unpacked.set(at, unpack(shown.samples));
  const samples = await unpacked.get(at);
  if (at !== view.at) return;
  const seconds = PAGES_S[view.page], [opens, closes] = shown.signal;
  view.from = within(view.from, opens, closes - seconds);
  view.gain = within(view.gain, 0, ROW_UV.length - 1);
  const span = [view.from, view.from + seconds];
  figure.replaceChildren(drawCase(shown, samples, names[shown.kind], span, ROW_UV[view.gain]));
  figure.dataset.case = at;
}

function choose(at) {
  view.at = within(at, 0, cases.length - 1);
  const { focus, spread } = cases[view.at];
  view.from = Math.floor(focus - PAGES_S[view.page] / 4);
  view.gain = ROW_UV.findLastIndex((uv) => uv < 1.5 * spread) + 1;
  buttons.forEach((button, at) => button.setAttribute("aria-current", at === view.at));
  const list = buttons[view.at].parentElement;
  list.scrollTop = buttons[view.at].offsetTop - list.offsetTop - list.clientHeight / 2;
}

const KEYS = {
  ArrowLeft: () => view.at > 0 && choose(view.at - 1),
  ArrowRight: () => view.at < cases.length - 1 && choose(view.at + 1),
  ArrowUp: () => view.gain--,
  ArrowDown: () => view.gain++,
  a: () => (view.from -= Math.floor(PAGES_S[view.page] / 2)),
  d: () => (view.from += Math.floor(PAGES_S[view.page] / 2)),
  t: () => (view.page = (view.page + 1) % PAGES_S.length),
};

function save(blob, extension) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(blob);
  link.download = `case-${view.at + 1}-${cases[view.at].kind}.${extension}`;
  link.click();
}

const asSvg = () => new Blob([new XMLSerializer().serializeToString(figure.firstChild)], { type: "image/svg+xml" });

async function savePng() {
  const image = new Image(), canvas = document.createElement("canvas");
  image.src = URL.createObjectURL(asSvg());
  await image.decode();
  [canvas.width, canvas.height] = [2 * image.width, 2 * image.height];
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height);
  canvas.toBlob((blob) => save(blob, "png"));
}

buttons.forEach((button, at) => {
  const { file, patient, span } = cases[at], detail = document.createElement("small");
  detail.textContent = file.split("/").pop();
  button.append(patient === null ? clock(span[0]) : `${patient}, ${clock(span[0])}`, detail);
  button.onclick = () => { choose(at); draw(); };
});
for (const button of document.querySelectorAll("[data-key]")) {
  button.onclick = () => { KEYS[button.dataset.key](); draw(); };
}
document.addEventListener("keydown", (event) => {
  const act = KEYS[event.key] ?? KEYS[event.key.toLowerCase()];
  if (!act || event.ctrlKey || event.metaKey || event.altKey) return;
  event.preventDefault();
  act();
  draw();
});
document.getElementById("svg").onclick = () => save(asSvg(), "svg");
document.getElementById("png").onclick = savePng;
choose(0);
draw();
