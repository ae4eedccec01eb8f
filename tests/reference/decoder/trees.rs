//! The sections on trees, Huffman blocks and coded rows of docs/format.md.

use super::Decoder;

pub(super) enum Node {
    /// The symbols of its leaves, from the left. Their number is a power of two.
    Flat(Vec<u8>),
    Branch(Box<Node>, Box<Node>),
}

impl Decoder<'_> {
    pub(super) fn tree(&mut self, deepest: usize) -> Node {
        let mut stack = Vec::new();
        let mut root = loop {
            if self.field(1) == 1 {
                let bits = self.unary();
                assert!(bits <= 7);
                stack.push(Node::Flat(vec![0; 1 << bits]));
            } else if stack.len() == 1 {
                break stack.remove(0);
            } else {
                join_top_two(&mut stack);
            }
        };
        let mut empty = leaves(&mut root, 0);
        assert!(empty.iter().all(|&(depth, _)| depth <= deepest));
        let weight = |depth| empty.iter().filter(|leaf| leaf.0 == depth).count();
        let depth_code = build((0..=deepest).map(|depth| (weight(depth), depth as u8)));
        for symbol in self.set(empty.len()) {
            let depth = usize::from(self.code(&depth_code));
            *empty
                .remove(empty.iter().position(|leaf| leaf.0 == depth).unwrap())
                .1 = symbol;
        }
        root
    }

    pub(super) fn set(&mut self, size: usize) -> Vec<u8> {
        let (mut symbols, mut end) = (Vec::new(), -1);
        while symbols.len() < size {
            let [distance, length] = [(); 2].map(|()| {
                let k = self.unary();
                (self.field(k) + (1 << k)) as i32
            });
            symbols.extend(
                (end + distance..)
                    .take(length as usize)
                    .map(|it| u8::try_from(it).unwrap()),
            );
            end += distance + length;
        }
        assert_eq!(symbols.len(), size);
        symbols
    }

    pub(super) fn code(&mut self, node: &Node) -> u8 {
        match node {
            Node::Flat(symbols) => symbols[self.field(symbols.len().ilog2() as usize)],
            Node::Branch(left, right) => {
                let child = if self.field(1) == 0 { left } else { right };
                self.code(child)
            }
        }
    }

    pub(super) fn rows(&mut self, node: &Node, n: usize, outer: bool) -> Vec<u8> {
        match node {
            Node::Flat(symbols) => {
                let bits = symbols.len().ilog2() as usize;
                let row = self.row(n * bits, outer);
                let field = |at: usize| {
                    (0..bits)
                        .map(|bit| row[at * bits + bit] << bit)
                        .sum::<usize>()
                };
                (0..n).map(|at| symbols[field(at)]).collect()
            }
            Node::Branch(left, right) => {
                let row = self.row(n, outer);
                let ones: usize = row.iter().sum();
                let children = [
                    self.rows(left, n - ones, outer),
                    self.rows(right, ones, outer),
                ];
                let mut children = children.map(Vec::into_iter);
                row.into_iter()
                    .map(|bit| children[bit].next().unwrap())
                    .collect()
            }
        }
    }

    fn row(&mut self, bits: usize, outer: bool) -> Vec<usize> {
        if bits >= 8192 {
            if outer && self.field(1) == 1 {
                self.note("coded row");
                let tree = self.tree(32);
                let bytes = self.rows(&tree, bits.div_ceil(8), false);
                return (0..bits)
                    .map(|at| usize::from(bytes[at / 8] >> (at % 8) & 1))
                    .collect();
            }
            self.note(if outer { "long row" } else { "long inner row" });
            self.align();
        }
        (0..bits).map(|_| self.field(1)).collect()
    }
}

pub(super) fn join_top_two(stack: &mut Vec<Node>) {
    let (right, left) = (stack.pop().unwrap(), stack.pop().unwrap());
    stack.push(Node::Branch(left.into(), right.into()));
}

/// The depth and the place for the symbol of each leaf, from the left.
fn leaves(node: &mut Node, depth: usize) -> Vec<(usize, &mut u8)> {
    match node {
        Node::Flat(symbols) => {
            let depth = depth + symbols.len().ilog2() as usize;
            symbols.iter_mut().map(|symbol| (depth, symbol)).collect()
        }
        Node::Branch(left, right) => [left, right]
            .into_iter()
            .flat_map(|child| leaves(child, depth + 1))
            .collect(),
    }
}

/// The Huffman tree for pairs of weight and symbol. The sort is stable, so the older stay first.
fn build(weights: impl Iterator<Item = (usize, u8)>) -> Node {
    let leaves = weights.filter(|&(weight, _)| weight > 0);
    let mut queue: Vec<_> = leaves
        .map(|(weight, symbol)| (weight, symbol, Node::Flat(vec![symbol])))
        .collect();
    while queue.len() > 1 {
        queue.sort_by_key(|&(weight, symbol, _)| (weight, symbol));
        let (left, right) = (queue.remove(0), queue.remove(0));
        queue.push((
            left.0 + right.0,
            0,
            Node::Branch(left.2.into(), right.2.into()),
        ));
    }
    queue.remove(0).2
}
