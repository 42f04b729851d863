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
