// The pickers, the run dialog and the downloads. A chart is drawn when it comes into view.
"use strict";

const byId = (id) => document.getElementById(id);
const all = (selector, within = document) => [...within.querySelectorAll(selector)];

function showPane(attribute, key) {
  for (const pane of all(`[data-${attribute}]`)) pane.hidden = pane.dataset[attribute] !== key;
}

function showRanking(key) {
  const options = all("option", byId("protocols").content);
  const { dataset } = options.find((option) => option.value === key).dataset;
  const own = options.filter((option) => option.dataset.dataset === dataset);
  byId("dataset").value = dataset;
  byId("protocol").replaceChildren(...own.map((option) => option.cloneNode(true)));
  byId("protocol").value = key;
  showPane("ranking", key);

  const name = byId("dataset").selectedOptions[0].text;
  const gap = all("#leakage-gap option").find((option) => option.text.startsWith(`${name} · `));
  if (gap) showPane("gap", (byId("leakage-gap").value = gap.value));

  byId("timeline-run").replaceChildren(
    ...timelineScripts().map((script, index) => new Option(script.dataset.timelines, index)),
  );
  byId("timelines").hidden = !timelineScripts().length;
  if (byId("timelines").hidden) return;
  const first = timelineScripts().findIndex((data) => JSON.parse(data.text).recordings.length);
  byId("timeline-run").value = Math.max(first, 0);
  listRecordings();
}

function followLink() {
  const pane = linkedRanking();
  if (!pane) return;
  showRanking(pane.dataset.ranking);
  byId("best").scrollIntoView();
}

function chooseRanking(key) {
  showRanking(key);
  history.replaceState(null, "", `#${key}`);
}

function chooseDataset() {
  const own = all(`[data-dataset="${byId("dataset").value}"]`, byId("protocols").content);
  const current = byId("protocol").selectedOptions[0].text;
  chooseRanking((own.find((option) => option.text === current) ?? own[0]).value);
}

function linkedRanking() {
  return all("#best [data-ranking]").find((pane) => `#${pane.dataset.ranking}` === location.hash);
}

function timelineScripts() {
  return all("[data-ranking]:not([hidden]) [data-timelines]");
}

let recordings = [];

function listRecordings() {
  const stored = JSON.parse(timelineScripts()[byId("timeline-run").value].text);
  const select = byId("timeline-recording");
  const before = select.selectedOptions[0]?.text;
  recordings = stored.recordings;
  select.replaceChildren(...recordings.map(([label], index) => new Option(label, index)));
  select.value = Math.max(0, [...select.options].findIndex((option) => option.text === before));
  select.parentElement.hidden = !recordings.length;
  byId("timeline-note").textContent = stored.note;
  byId("timeline-note").hidden = !stored.note;
  showTimeline();
}

function showTimeline() {
  const element = byId("timelines").querySelector("figure");
  element.hidden = !recordings.length;
  if (element.hidden) return;
  const [, figure] = recordings[byId("timeline-recording").value];
  figureOf.set(element, figure);
  element.querySelector("b").textContent = figure.title;
  element.querySelector(".plot").ariaLabel = `Timeline of ${figure.title}`;
  element.querySelector(".note").textContent = figure.note;
  inView.unobserve(element);
  inView.observe(element);
}

let details;

function openRun(key) {
  details ??= JSON.parse(byId("details").text);
  const run = details[key];
  byId("run-title").textContent = run.title;
  byId("run-command").textContent = run.command;
  for (const part of ["facts", "choices", "metrics", "config"]) {
    const items = Object.entries(run[part]).flatMap(([name, value]) => {
      const [term, meaning] = ["dt", "dd"].map((tag) => document.createElement(tag));
      term.textContent = name;
      meaning.textContent = typeof value === "string" ? value : JSON.stringify(value);
      return [term, meaning];
    });
    byId(`run-${part}`).replaceChildren(...items);
  }
  byId("run-choices").parentElement.hidden = !byId("run-choices").children.length;
  byId("run").showModal();
  byId("run").scrollTop = 0;
}

async function download(button) {
  const { table, figure, format } = button.dataset;
  const link = document.createElement("a");
  link.download = `${table ?? figure}.${format}`;
  if (table) {
    const files = JSON.parse(button.closest(".tools").querySelector("script").text);
    link.href = URL.createObjectURL(new Blob([files[format]]));
  } else {
    link.href = await chartImage(button.closest("figure"), format);
  }
  link.click();
}

const inView = new IntersectionObserver(
  (entries) => {
    for (const { target, isIntersecting } of entries) {
      if (isIntersecting) {
        inView.unobserve(target);
        drawChart(target, storedFigure(target));
      }
    }
  },
  { rootMargin: "300px" },
);

document.addEventListener("click", ({ target }) => {
  const row = target.closest('[data-kind="ranking"] tbody tr, [data-kind="finished"] tbody tr');
  if (target.matches(".sort")) sortTable(target.parentElement);
  else if (target.hash && target.hash === location.hash) followLink();
  else if (target.matches(".more")) showAllRows(target.closest(".table"));
  else if (target.matches("[data-format]")) download(target);
  else if (target.matches(".open")) openRun(target.dataset.run);
  else if (row && getSelection().isCollapsed) openRun(row.querySelector(".open").dataset.run);
});
document.addEventListener("input", ({ target }) => {
  if (target.matches(".table input")) showRows(target.closest(".table"));
});
document.addEventListener("change", ({ target }) => {
  const actions = {
    dataset: chooseDataset,
    protocol: () => chooseRanking(target.value),
    "leakage-gap": () => showPane("gap", target.value),
    "timeline-run": listRecordings,
    "timeline-recording": showTimeline,
  };
  actions[target.id]?.();
});
addEventListener("hashchange", followLink);
addEventListener("beforeprint", () => {
  for (const chart of all(".chart")) {
    if (chart.checkVisibility()) drawChart(chart, storedFigure(chart));
  }
});

for (const chart of all(".chart:not([hidden])")) inView.observe(chart);
if (byId("picker")) {
  if (linkedRanking()) followLink();
  else showRanking(document.querySelector("[data-ranking]").dataset.ranking);
}
