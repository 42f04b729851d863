// Figures are stored once, as SVG. Their download links are filled in from the image when clicked.
document.addEventListener("click", ({target: link}) => {
  const image = link.download && link.closest("figure").querySelector("img")
  if (!image) return
  if (link.download.endsWith(".svg")) {
    link.href = image.src
    return
  }
  const scale = 300 / 96
  const canvas = document.createElement("canvas")
  canvas.width = image.naturalWidth * scale
  canvas.height = image.naturalHeight * scale
  canvas.getContext("2d").drawImage(image, 0, 0, canvas.width, canvas.height)
  link.href = canvas.toDataURL("image/png")
})

// Paper does not scroll, so each table learns how far it has to shrink. A4 less its margins is 680 px wide.
for (const table of document.querySelectorAll(".table table")) {
  table.classList.add("measured")
}
const widths = [...document.querySelectorAll(".measured")].map((table) => [table, table.offsetWidth])
for (const [table, width] of widths) {
  table.classList.remove("measured")
  if (width > 660) table.style.setProperty("--fit", 660 / width)
  if (table.rows.length <= 16) table.closest("figure").classList.add("short")
}
