// The keyboard. A key works the control that names it in `data-key`: on the current card, or else on the page.

const SEEK_SECONDS = 2;
const FIELDS = "input, select, textarea";

let currentCard = null;

const openDialog = () => document.querySelector("dialog[open]");
const cards = () => all(".stop", openDialog() ?? main);
const activeCard = () => (openDialog() ? document.activeElement.closest("dialog .stop") : currentCard);

function markCurrent() {
  if (!currentCard?.isConnected) currentCard = byId(currentCard?.id) ?? main.querySelector(".stop");
  for (const card of all(".stop")) card.classList.toggle("current", card === activeCard());
}

function moveTo(card) {
  if (!card) return;
  if (card !== activeCard()) playing?.pause();
  card.focus({ preventScroll: true });
  card.scrollIntoView({ block: "nearest" });
}

function move(step) {
  const list = cards();
  moveTo(list[clamp(list.indexOf(activeCard()) + step, 0, list.length - 1)]);
}

function mainAudio() {
  const card = activeCard();
  return card?.querySelector(".airing audio") ?? card?.querySelector("audio");
}

function seek(direction) {
  const audio = playing && !playing.paused ? playing : mainAudio();
  if (audio) audio.currentTime += direction * SEEK_SECONDS;
}

const KEYS = {
  j: () => move(1),
  k: () => move(-1),
  p: () => toggle(mainAudio()),
  c: () => toggle(activeCard()?.querySelector(".clip audio")),
  arrowleft: () => seek(-1),
  arrowright: () => seek(1),
};
// These scroll the page, unless a card has the focus.
const CARD_KEYS = { arrowdown: KEYS.j, arrowup: KEYS.k, " ": KEYS.p };
// A key that is held down must not decide on what nobody heard.
const MAY_REPEAT = [KEYS.j, KEYS.k, KEYS.arrowleft, KEYS.arrowright];

/** Another card's controls are never worked, but for those of a spot's edges and of the window of air. */
function controlFor(key) {
  const card = activeCard();
  const controls = all("[data-key]", openDialog() ?? document).filter((control) => control.dataset.key === key);
  const isShared = (control) => !control.parentElement.closest(".stop:not(.whole)");
  return (
    controls.find((control) => card?.contains(control)) ??
    controls.find((control) => isShared(control) && card?.closest("section")?.contains(control)) ??
    controls.find(isShared)
  );
}

function work(control) {
  if (control.matches(FIELDS)) {
    if (isEdgeField(control)) takeEdge(control);
    control.focus();
    control.select?.();
  } else {
    control.click();
    if (control.closest(".choice")) move(1);
  }
}

function leave(field) {
  field.blur();
  currentCard?.focus({ preventScroll: true });
}

/** What a key does in a field, beyond what the browser does. */
function actionInField(field, key) {
  if (field === partnerSearch) {
    return key === "enter" || key === "arrowdown" ? () => partnersShown.then(() => moveTo(cards()[0])) : null;
  }
  if (key === "escape") {
    return () => {
      if (field.name === "value" || isEdgeField(field)) field.value = field.defaultValue;
      drawEdges();
      leave(field);
    };
  }
  if ((field === person || field.matches("textarea")) && key === "enter") return () => leave(field);
  if (!isEdgeField(field)) return null;
  if (key === "arrowup" || key === "arrowdown") return () => nudge(field, key === "arrowup" ? 1 : -1);
  return /^[bexp]$/.test(key) ? actionOnPage(field, key) : null;
}

function actionOnPage(target, key) {
  if (target.matches("audio") && key.startsWith("arrow")) return null;
  if (key === "enter" && target.matches("a, button, audio")) return null;
  const control = controlFor(key);
  return KEYS[key] ?? (target === activeCard() ? CARD_KEYS[key] : null) ?? (control ? () => work(control) : null);
}

/** On a keyboard with other letters, such as Greek, a key goes by its place. */
function keyOf(event) {
  const isOtherLetter = /^[^\x00-\x7f]$/.test(event.key) && event.code.startsWith("Key");
  return (isOtherLetter ? event.code.slice("Key".length) : event.key).toLowerCase();
}

document.addEventListener("keydown", (event) => {
  const hasModifier = (event.ctrlKey || event.metaKey || event.altKey) && !event.getModifierState("AltGraph");
  if (hasModifier || isLeaving || event.isComposing || !event.key) return;
  const key = keyOf(event);
  const isInField = event.target.matches(FIELDS);
  const action = isInField ? actionInField(event.target, key) : actionOnPage(event.target, key);
  if (!action) return;
  event.preventDefault();
  if (!event.repeat || isInField || MAY_REPEAT.includes(action)) action();
});

document.addEventListener("focusin", (event) => {
  currentCard = event.target.closest("main .stop") ?? currentCard;
  markCurrent();
});
byId("show-keys").addEventListener("click", () => byId("keys").showModal());

const section = byId(location.hash.slice(1));
section?.scrollIntoView();
currentCard = section?.querySelector(".stop");
markCurrent();
