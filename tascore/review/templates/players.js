// The scripts of this folder are served as one module, in the order that rendering.py gives.

const all = (selector, parent = document) => [...parent.querySelectorAll(selector)];
const byId = (id) => document.getElementById(id);
const clamp = (value, low, high) => Math.max(low, Math.min(value, high));

/** The server's answer. If it refuses, the error says why. */
async function ask(address, options) {
  const response = await fetch(address, options).catch(() => {
    throw new Error("tascore review has stopped. Start it again, and open the address that it prints.");
  });
  if (!response.ok) throw new Error(await response.text());
  return response;
}

// Players. Each gets its outline and its length when it comes into view.

async function drawOutline(audio) {
  const svg = audio.closest("figure").querySelector("svg");
  const { width, height } = svg.viewBox.baseVal;
  try {
    const response = await ask(`${audio.src}&bars=${width}&height=${height}`);
    svg.querySelector("path").setAttribute("d", await response.text());
    audio.preload = "metadata";
  } catch (error) {
    const note = Object.assign(document.createElement("p"), { className: "silent" });
    note.textContent = `No audio. ${error.message}`;
    audio.replaceWith(note);
  }
}

const watcher = new IntersectionObserver(
  (entries) => {
    for (const { target } of entries.filter((entry) => entry.isIntersecting)) {
      watcher.unobserve(target);
      drawOutline(target);
    }
  },
  { rootMargin: "300px" },
);
const watched = new WeakSet();

function watchPlayers() {
  for (const audio of all("audio").filter((audio) => !watched.has(audio))) {
    watched.add(audio);
    watcher.observe(audio);
  }
}

let playing = null;
// The second at which a short audition ends.
let stopAt = Infinity;

function drawPlayhead(audio) {
  const svg = audio.closest("figure")?.querySelector("svg");
  if (!svg || !audio.duration) return;
  const line = svg.querySelector(".playhead") ?? svg.appendChild(document.createElementNS(svg.namespaceURI, "line"));
  const { y, width, height } = svg.viewBox.baseVal;
  const x = (width * audio.currentTime) / audio.duration;
  const attributes = { class: "playhead", x1: x, x2: x, y1: y, y2: y + height };
  for (const [name, value] of Object.entries(attributes)) line.setAttribute(name, value);
}

function follow(audio) {
  if (audio.currentTime >= stopAt) audio.pause();
  drawPlayhead(audio);
  if (!audio.paused) requestAnimationFrame(() => follow(audio));
}

function play(audio, from = null, until = Infinity) {
  if (!audio) return;
  if (from !== null) audio.currentTime = Math.max(0, from);
  stopAt = until;
  // Pausing before the sound has begun rejects the promise, which is no fault.
  audio.play().catch(() => {});
}

function toggle(audio) {
  if (audio?.paused) play(audio);
  else audio?.pause();
}

/** How far across an element the pointer is, from 0 to 1. */
function shareOf(element, event) {
  const { left, width } = element.getBoundingClientRect();
  return clamp((event.clientX - left) / width, 0, 1);
}

function onAudio(name, act) {
  document.addEventListener(name, (event) => act(event.target), true);
}

onAudio("play", (audio) => {
  if (playing !== audio) playing?.pause();
  playing = audio;
  follow(audio);
});
onAudio("pause", (audio) => {
  if (audio === playing && audio.paused) stopAt = Infinity;
});
onAudio("seeked", drawPlayhead);

document.addEventListener("click", (event) => {
  const svg = event.target.closest("figure > svg");
  const audio = svg?.parentElement.querySelector("audio");
  if (audio) play(audio, shareOf(svg, event) * (audio.duration || 0));
});

watchPlayers();
