// The list of photos, a page at a time.

function startGallery() {
  const pageSize = 28;
  const orders = {
    name: () => 0,
    partners: (a, b) => a.partners - b.partners,
    keypoints: (a, b) => a.keypoints - b.keypoints,
  };
  const card = (photo) => element("li", {}, element("button", { onclick: () => show(photo) },
    photo.jpeg ? element("img", { src: thumbnailURL(photo), alt: "" }) : element("div", { className: "blank" }),
    element("b", {}, photo.name),
    element("span", { className: "quiet" }, count(photo.keypoints, "keypoint")),
    element("span", { className: photo.apart || photo.leftOut ? "apart" : "quiet" },
      count(photo.partners, "partner") + (photo.leftOut ? ", not in the model" : photo.apart && photo.partners > 0 ? ", outside the main group" : ""))));

  let page = 0;
  const turnTo = (wanted) => {
    const query = byId("search").value.toLowerCase();
    const found = photos.filter((photo) => photo.name.toLowerCase().includes(query)).sort(orders[byId("order").value]);
    const pages = Math.max(1, Math.ceil(found.length / pageSize));
    page = (wanted + pages) % pages;
    const shown = found.slice(page * pageSize, (page + 1) * pageSize);
    byId("grid").replaceChildren(...shown.map(card));
    byId("shown").textContent = found.length === 0 ? "No photo has that in its name."
      : pages === 1 ? count(found.length, "photo")
      : `${page * pageSize + 1} to ${page * pageSize + shown.length} of ${count(found.length, "photo")}`;
    byId("earlier").hidden = byId("later").hidden = pages === 1;
  };
  byId("search").oninput = byId("order").onchange = () => turnTo(0);
  byId("earlier").onclick = () => turnTo(page - 1);
  byId("later").onclick = () => turnTo(page + 1);
  turnTo(0);
}

if (photos.length > 0) {
  startViewer();
  startModel();
  startCharts();
  startGallery();
  for (const button of document.querySelectorAll("[data-photo]")) {
    button.onclick = () => show(photos[button.dataset.photo]);
  }
}
