// The key to a colour scale that is symmetric about zero.
export function render({model, el}) {
  const box = document.createElement("div")
  box.className = "key"
  box.innerHTML = "<b></b><span></span><i></i><span></span>"
  const [words, low, bar, high] = box.children
  const show = () => {
    const limit = Number(model.limit.toPrecision(3))
    words.textContent = model.label
    low.textContent = `−${limit}`
    high.textContent = `+${limit}`
    bar.style.background = `linear-gradient(to right, ${model.colours})`
  }
  model.on(["label", "limit", "colours"], show)
  show()
  el.append(box)
}
