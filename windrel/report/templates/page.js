// Conveniences only: the page reads and prints without them.
const all = (selector) => [...document.querySelectorAll(selector)];

function reveal(hash) {
  const target = document.getElementById(hash.slice(1));
  if (target?.matches("details")) {
    target.hidden = false;
    target.open = true;
  }
}
reveal(location.hash);
addEventListener("hashchange", () => reveal(location.hash));
addEventListener("click", (event) => reveal(event.target.closest("a")?.hash ?? ""));

let closed = [];
addEventListener("beforeprint", () => (closed = all("details:not([open])")).forEach((fold) => (fold.open = true)));
addEventListener("afterprint", () => closed.forEach((fold) => (fold.open = false)));

const find = document.getElementById("find");
if (find) {
  const folded = (text) => text.normalize("NFKD").replace(/\p{M}/gu, "").toLowerCase();
  find.closest("p").hidden = false;
  find.addEventListener("input", () => {
    for (const item of all("#overview tbody tr, .farm")) {
      item.hidden = !folded(item.querySelector("h3, td").textContent).includes(folded(find.value.trim()));
    }
  });
}
