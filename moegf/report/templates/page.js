// Draws the figures. Their lists, buttons and slider become the browser's own, which take keys.
"use strict";

const CONFIG = {
  responsive: true,
  displaylogo: false,
  // Named one by one, so that no button of a later Plotly can send the data anywhere.
  modeBarButtons: [["zoom2d", "pan2d", "resetScale2d", "toImage"]],
};
const PLAY_MILLISECONDS = 450;

async function draw(name, { data, layout, frames }) {
  const plot = document.getElementById(name);
  const { title, sliders, updatemenus, ...rest } = layout;
  rest.margin.t = name === "map" ? 8 : 26; // the title is the caption above
  await Plotly.newPlot(plot, { data, layout: rest, frames, config: CONFIG });
  for (const menu of updatemenus ?? []) {
    (menu.type === "dropdown" ? addChoices : addViews)(plot, menu.buttons);
  }
  if (sliders?.length) addSlider(plot, sliders[0]);
}

function addChoices(plot, choices) {
  const list = document.getElementById(`${plot.id}-choice`);
  list.append(...choices.map((choice) => new Option(choice.name)));
  list.addEventListener("change", async () => {
    await Plotly.update(plot, choices[list.selectedIndex].args[0], rescaled(plot));
    plot.dataset.choice = list.selectedIndex;
  });
}

// A zoom into one element's values would hide the next one's.
function rescaled(plot) {
  const axes = Object.keys(plot.layout).filter((key) => key.startsWith("yaxis"));
  return Object.fromEntries(axes.map((axis) => [`${axis}.autorange`, true]));
}

function addViews(plot, views) {
  const buttons = views.map((view, position) => {
    const button = document.createElement("button");
    button.textContent = view.label;
    button.setAttribute("aria-pressed", position === 0);
    button.addEventListener("click", () => {
      for (const other of buttons) other.setAttribute("aria-pressed", other === button);
      Plotly.update(plot, ...view.args);
    });
    return button;
  });
  document.getElementById("views").append(...buttons);
}

function addSlider(plot, { steps, active }) {
  const slider = document.getElementById("step");
  const label = document.getElementById("step-label");
  const play = document.getElementById("play");
  let shown = active;
  let drawing = false;
  let timer = null;

  // A large map draws more slowly than the slider moves, so steps in between are skipped.
  async function show() {
    label.textContent = steps[slider.valueAsNumber].label;
    slider.setAttribute("aria-valuetext", label.textContent);
    if (drawing) return;
    drawing = true;
    while (shown !== slider.valueAsNumber) {
      shown = slider.valueAsNumber;
      await Plotly.animate(plot, ...steps[shown].args);
    }
    drawing = false;
    plot.dataset.step = shown;
  }

  function advance() {
    if (drawing) return;
    slider.value = (slider.valueAsNumber + 1) % steps.length;
    show();
  }

  slider.value = active;
  slider.addEventListener("input", show);
  play.addEventListener("click", () => {
    clearInterval(timer);
    timer = timer ? null : setInterval(advance, PLAY_MILLISECONDS);
    play.textContent = timer ? "Pause" : "Play";
  });
  show();
}

function unpacked(base64) {
  const letters = atob(base64);
  const bytes = new Uint8Array(letters.length).map((_, k) => letters.charCodeAt(k));
  return new Response(new Blob([bytes]).stream().pipeThrough(new DecompressionStream("gzip")));
}

async function downloadActions(event) {
  const link = document.createElement("a");
  link.href = URL.createObjectURL(await unpacked(event.target.dataset.gzip).blob());
  link.download = "actions.csv";
  link.click();
}

async function drawAll() {
  for (const source of document.querySelectorAll("script[data-figure]")) {
    await new Promise((resume) => setTimeout(resume)); // lets the browser paint what is ready
    await draw(source.dataset.figure, await unpacked(source.textContent).json());
  }
  document.body.dataset.ready = "true";
}

document.getElementById("download")?.addEventListener("click", downloadActions);
drawAll();
