// A spot's edges, and the place to split it. The fields hold the seconds, counted from where the spot begins now.

const NUDGE_SECONDS = 0.05;
const AUDITION_SECONDS = 1.5;

const edgeField = (name) => byId("editor").querySelector(`input[name="${name}"]`);
const isEdgeField = (element) => element.matches?.('#editor input[type="number"]');
const editorAudio = () => byId("editor").querySelector("audio");
const editorMargin = () => Number(byId("editor").dataset.margin);
const editorSeconds = () => Number(byId("editor").querySelector("figure").dataset.seconds);

function drawEdges() {
  const editor = byId("editor");
  if (!editor) return;
  for (const line of all("[data-edge]", editor)) {
    const seconds = edgeField(line.dataset.edge).valueAsNumber;
    const share = clamp((seconds + editorMargin()) / editorSeconds(), 0, 1);
    line.hidden = Number.isNaN(seconds);
    editor.style.setProperty(`--${line.dataset.edge}`, `${100 * share}%`);
  }
  const length = edgeField("end").valueAsNumber - edgeField("start").valueAsNumber;
  editor.querySelector("output").value = length > 0 ? `${length.toFixed(2)} s long` : "";
}

function setEdge(field, seconds) {
  field.value = clamp(seconds, Number(field.min), Number(field.max)).toFixed(2);
  drawEdges();
}

/** Play what leads up to the end, or what follows any other line. */
function audition(field) {
  const time = field.valueAsNumber + editorMargin();
  if (field.name === "end") play(editorAudio(), time - AUDITION_SECONDS, time);
  else play(editorAudio(), time, time + AUDITION_SECONDS);
}

/** What a line's key does. */
function takeEdge(field) {
  const audio = editorAudio();
  if (audio && !audio.paused && stopAt === Infinity) {
    setEdge(field, audio.currentTime - editorMargin());
    audio.pause();
  } else if (!field.value) {
    setEdge(field, Number(field.max) / 2);
  }
}

function nudge(field, direction) {
  setEdge(field, (field.valueAsNumber || 0) + direction * NUDGE_SECONDS);
  audition(field);
}

document.addEventListener("input", (event) => isEdgeField(event.target) && drawEdges());

document.addEventListener("pointerdown", (event) => {
  const line = event.target.closest("[data-edge]");
  if (!line) return;
  const field = edgeField(line.dataset.edge);
  event.preventDefault();
  line.setPointerCapture(event.pointerId);
  line.onpointermove = (move) => setEdge(field, shareOf(line.parentElement, move) * editorSeconds() - editorMargin());
  line.onlostpointercapture = () => {
    line.onpointermove = null;
    field.focus();
    audition(field);
  };
});

drawEdges();
