// The key to a colour scale that is symmetric about zero.
export function render({model, el}) {
  const [words, low, bar, high] = ["b", "span", "i", "span"].map((tag) => make(tag))
  const show = () => {
    const limit = Number(model.limit.toPrecision(3))
    words.textContent = model.label
    low.textContent = `−${limit}`
    high.textContent = `+${limit}`
    bar.style.background = `linear-gradient(to right, ${model.colours})`
  }
  model.on(["label", "limit", "colours"], show)
  show()
  el.append(make("div", {className: "key"}, words, low, bar, high))
}
