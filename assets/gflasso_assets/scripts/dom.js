// An element with properties and children. Strings become text nodes, never markup.
function make(tag, properties = {}, ...children) {
  const node = Object.assign(document.createElement(tag), properties)
  node.append(...children)
  return node
}

function button(words, onclick, properties = {}) {
  return make("button", {type: "button", onclick, ...properties}, words)
}
