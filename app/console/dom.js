/**
 * @file Views describe what they show with `h`, and `render` changes only what differs, so that
 * typing, focus, selection and scrolling outlast an update. Strings always become text nodes.
 */

/**
 * @typedef {Record<string, unknown>} Props Attributes, `on...` handlers, and a list item's `key`.
 * @typedef {{tag: string, props: Props, children: Child[]}} Tag
 * @typedef {Tag | string | number | false | null | undefined} Leaf
 * @typedef {Leaf | Children} Child
 * @typedef {Child[]} Children
 */

const svgTags = new Set(['svg', 'path', 'circle']);
/** Set as properties, after the children: a `select` needs its options first. */
const liveProps = new Set(['value', 'checked']);
/** @type {WeakMap<Node, {key: string, props: Props}>} */
const rendered = new WeakMap();

let painter = () => {};
let paintIsDue = false;

/** @param {() => void} paint What `redraw` calls. */
export function setPainter(paint) {
  painter = paint;
}

/** Brings the page up to date. It follows every event handler by itself. */
export function redraw() {
  if (!paintIsDue) {
    paintIsDue = true;
    queueMicrotask(() => {
      paintIsDue = false;
      painter();
    });
  }
}

/**
 * @param {string} selector A tag's name and its classes, as in `td.number`.
 * @param {Props | Child} [first]
 * @param {Child[]} children
 * @returns {Tag}
 */
export function h(selector, first, ...children) {
  const [tag, ...classes] = selector.split('.');
  const hasProps = typeof first === 'object' && first && !Array.isArray(first) && !('tag' in first);
  /** @type {Props} */
  const props = hasProps ? { ...first } : {};
  props.class = [...classes, props.class].filter(Boolean).join(' ') || undefined;
  return { tag, props, children: hasProps ? children : [/** @type {Child} */ (first), children] };
}

/** @param {Child} child @returns {Leaf[]} */
function leavesOf(child) {
  return Array.isArray(child) ? child.flatMap(leavesOf) : [child];
}

/** @param {Element} element @param {string} name @param {unknown} value */
function setProp(element, name, value) {
  if (name.startsWith('on')) {
    const handle = (/** @type {Event} */ event) => {
      const outcome = /** @type {Function} */ (value)(event);
      redraw();
      if (outcome instanceof Promise) {
        outcome.finally(redraw);
      }
    };
    Reflect.set(element, name, value ? handle : null);
  } else if (value === undefined || value === false) {
    element.removeAttribute(name);
  } else {
    element.setAttribute(name, value === true ? '' : String(value));
  }
}

/** @param {Element} element @param {Props} before @param {Tag} tag */
function updateElement(element, before, { props, children }) {
  for (const name of Object.keys({ ...before, ...props })) {
    if (props[name] !== before[name] && name !== 'key' && !liveProps.has(name)) {
      setProp(element, name, props[name]);
    }
  }
  if (!props['data-drawn-later']) {
    render(element, children);
  }
  for (const name of liveProps) {
    const unset = element instanceof HTMLOptionElement && !element.hasAttribute(name);
    if (name in props && (unset || Reflect.get(element, name) !== props[name])) {
      Reflect.set(element, name, props[name]);
    }
  }
}

/** Writes the new text before it deletes the old, which keeps a selection around it.
 * @param {Text} node @param {string} text */
function updateText(node, text) {
  if (node.data !== text) {
    const old = node.length;
    node.insertData(Math.min(1, old), text);
    node.deleteData(Math.min(1, old) + text.length, old);
    node.deleteData(0, Math.min(1, old));
  }
}

/** @param {Tag | string | number} leaf */
function create(leaf) {
  if (typeof leaf !== 'object') {
    return document.createTextNode('');
  }
  return svgTags.has(leaf.tag)
    ? document.createElementNS('http://www.w3.org/2000/svg', leaf.tag)
    : document.createElement(leaf.tag);
}

/** A child without a key is known by its place among such, where an absent one counts too.
 * @param {Child} children */
function byKey(children) {
  /** @type {Map<string, Tag | string | number>} */
  const leaves = new Map();
  let place = 0;
  for (const leaf of leavesOf(children)) {
    const tag = typeof leaf === 'object' ? leaf : null;
    let key = `${tag?.tag} ${tag?.props.key === undefined ? place++ : `=${tag.props.key}`}`;
    while (leaves.has(key)) {
      key += '+';
    }
    if (leaf || leaf === 0) {
      leaves.set(key, leaf);
    }
  }
  return leaves;
}

/** Makes `children` the content of `parent`. @param {Element} parent @param {Child} children */
export function render(parent, children) {
  const wanted = byKey(children);
  /** @type {Map<string, ChildNode>} */
  const kept = new Map();
  for (const node of [...parent.childNodes]) {
    const key = rendered.get(node)?.key ?? '';
    if (wanted.has(key)) {
      kept.set(key, node);
    } else {
      node.remove();
    }
  }
  let next = parent.firstChild;
  for (const [key, leaf] of wanted) {
    const node = kept.get(key) ?? create(leaf);
    if (typeof leaf === 'object') {
      updateElement(/** @type {Element} */ (node), rendered.get(node)?.props ?? {}, leaf);
    } else {
      updateText(/** @type {Text} */ (node), String(leaf));
    }
    rendered.set(node, { key, props: typeof leaf === 'object' ? leaf.props : {} });
    if (node === next) {
      next = node.nextSibling;
    } else {
      parent.insertBefore(node, next);
    }
  }
}
