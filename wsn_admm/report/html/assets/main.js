// Joins the map, the search box, the slider, the charts and the table.

const PLAY_MS = 8000;
const MOST_SUGGESTIONS = 20;

const map = new NetworkMap(byId("map"), hover, pick);
const convergence = document.querySelector(".charts");
const charts = convergence ? addCharts(convergence, pointCharts) : [];

function hover(index, pointer) {
  describe(byId("hover"), map, index);
  if (index !== null) placeBeside(byId("hover"), map, pointer);
}

function pick(index) {
  map.pick(index);
  describe(byId("pinned"), map, index);
}

function reveal(index) {
  pick(index);
  map.centreOn(index);
}

/** With null, the cursor goes back to the iteration that the map shows. */
function pointCharts(iteration) {
  for (const chart of charts) chart.point(iteration ?? map.frame?.iteration ?? null);
}

function addSearch(box) {
  const matching = () => {
    const text = box.value.trim().toLowerCase();
    const found = [...nodes.keys()].filter((i) => nodes[i].id.toLowerCase().includes(text));
    const exact = found.filter((i) => nodes[i].id === box.value);
    return text ? [...new Set([...exact, ...found])] : [];
  };
  box.oninput = () => {
    const found = matching();
    const options = found.slice(0, MOST_SUGGESTIONS).map((i) => new Option("", nodes[i].id));
    byId("found").replaceChildren(...options);
    box.setAttribute("aria-invalid", Boolean(box.value.trim()) && !found.length);
    if (found.length) reveal(found[0]);
    else pick(null);
  };
}

function addPlayer(slider, button) {
  let timer = null;
  const update = () => {
    const frame = data.frames[slider.valueAsNumber] ?? null;
    let text = "Final routes";
    if (frame) {
      const outcome = frame.lasts ? `lifetime ${frame.lasts}` : "some routes are missing";
      text = `Iteration ${amount(frame.iteration)}: ${outcome}`;
    }
    byId("moment").value = text;
    slider.setAttribute("aria-valuetext", text);
    map.show(frame);
    pick(map.picked);
    pointCharts(null);
  };
  const pause = () => {
    clearInterval(timer);
    timer = null;
    button.textContent = "Play";
  };
  const advance = () => {
    slider.value = (slider.valueAsNumber + 1) % (data.frames.length + 1);
    update();
    if (slider.value === slider.max) pause();
  };
  slider.oninput = () => {
    pause();
    update();
  };
  button.onclick = () => {
    if (timer !== null) return pause();
    button.textContent = "Pause";
    timer = setInterval(advance, Math.min(400, PLAY_MS / data.frames.length));
    advance();
  };
  update();
}

addSearch(byId("find"));
if (byId("slider")) addPlayer(byId("slider"), byId("play"));
if (byId("routes")) addRoutesTable(byId("routes"));
byId("zoom-in").onclick = () => map.zoomBy(1.6);
byId("zoom-out").onclick = () => map.zoomBy(1 / 1.6);
byId("zoom-fit").onclick = () => map.fit();
document.addEventListener("click", (event) => {
  const link = event.target.closest("[data-node]");
  if (!link) return;
  reveal(Number(link.dataset.node));
  byId("map-section").scrollIntoView();
});
