// Draws the figures. The map's buttons and slider become the browser's own, which take keys.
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
  if (updatemenus?.length) addViews(plot, updatemenus[0].buttons);
  if (sliders?.length) addSlider(plot, sliders[0]);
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

async function drawAll() {
  for (const source of document.querySelectorAll("script[data-figure]")) {
    await new Promise((resume) => setTimeout(resume)); // lets the browser paint what is ready
    await draw(source.dataset.figure, JSON.parse(source.textContent));
  }
  document.body.dataset.ready = "true";
}

drawAll();
