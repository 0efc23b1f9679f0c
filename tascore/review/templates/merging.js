// Choosing the spot to merge into.

const merging = byId("merging");
const partnerSearch = merging.querySelector("input");

let partnersAddress = "";
// It is settled once the list answers the latest search.
let partnersShown = Promise.resolve();

function showPartners() {
  const wanted = () => `${partnersAddress}&search=${encodeURIComponent(partnerSearch.value)}`;
  const address = wanted();
  const show = async () => {
    const list = await (await ask(address)).text();
    if (address !== wanted()) return;
    // The server has escaped all that users wrote.
    byId("partners").innerHTML = list;
    watchPlayers();
  };
  partnersShown = show().catch((error) => (byId("partners").textContent = error.message));
}

document.addEventListener("click", (event) => {
  const button = event.target.closest("[data-partners]");
  if (!button) return;
  partnersAddress = button.dataset.partners;
  partnerSearch.value = "";
  merging.querySelector("bdi").textContent = button.value;
  byId("partners").replaceChildren();
  merging.showModal();
  partnerSearch.focus();
  showPartners();
});
partnerSearch.addEventListener("input", showPartners);
merging.addEventListener("close", () => playing?.pause());
