//! Kirchhoff's laws: from the filaments' matrices to those of independent current loops.
//!
//! A spanning forest holds one filament of some segments. Every other filament closes a loop through it, and so does
//! each port. The inner loops come first and the ports' last.

use faer::Mat;
use rayon::prelude::*;

use super::bar::Conductor;
use super::partial::TILE;
use crate::error::{Result, error};
use crate::netlist::geometry::Geometry;

/// A spanning forest, grown breadth first so that its paths are short.
struct Forest {
    /// For each node, the root of its tree.
    roots: Vec<usize>,
    /// (node, its parent, the edge between them), parents first.
    steps: Vec<(usize, usize, usize)>,
}

impl Forest {
    fn new(nodes: usize, edges: &[[usize; 2]]) -> Self {
        let mut neighbours = vec![Vec::new(); nodes];
        for (edge, &[a, b]) in edges.iter().enumerate() {
            neighbours[a].push((b, edge));
            neighbours[b].push((a, edge));
        }
        let mut forest = Forest { roots: vec![usize::MAX; nodes], steps: Vec::new() };
        for root in 0..nodes {
            let mut queue = std::collections::VecDeque::from_iter((forest.roots[root] == usize::MAX).then_some(root));
            forest.roots[root] = forest.roots[root].min(root);
            while let Some(parent) = queue.pop_front() {
                for &(node, edge) in &neighbours[parent] {
                    if forest.roots[node] == usize::MAX {
                        forest.roots[node] = root;
                        forest.steps.push((node, parent, edge));
                        queue.push_back(node);
                    }
                }
            }
        }
        forest
    }
}

pub struct Loops {
    nodes: usize,
    /// (node, its parent, the filament between them, +1 if that runs from the node to the parent)
    tree: Vec<(usize, usize, usize, f64)>,
    /// The filaments outside the tree, each with its ends.
    chords: Vec<(usize, [usize; 2])>,
    ports: Vec<[usize; 2]>,
}

impl Loops {
    pub fn new(geometry: &Geometry, conductors: &[Conductor]) -> Result<Self> {
        let nodes = geometry.nodes.len();
        let merged = Forest::new(nodes, &geometry.ties).roots;
        let edges: Vec<_> = geometry.segments.iter().map(|segment| segment.ends.map(|node| merged[node])).collect();
        let forest = Forest::new(nodes, &edges);
        let mut ports = Vec::new();
        for port in &geometry.ports {
            let ([plus, minus], [first, second]) = (port.nodes.map(|node| merged[node]), &port.node_names);
            let fault = if plus == minus {
                error!("the port from `{first}` to `{second}` is shorted: they are the same node")
            } else if forest.roots[plus] != forest.roots[minus] {
                error!("the port from `{first}` to `{second}` has no closed path: no conductor joins them")
                    .with_help("segments join only at a node that they share, or through `.equiv`")
            } else {
                ports.push([plus, minus]);
                continue;
            };
            return Err(port.location.iter().cloned().fold(fault, crate::Error::located));
        }
        let mut ranges = Vec::new();
        for conductor in conductors {
            let start = ranges.last().map_or(0, |last: &std::ops::Range<usize>| last.end);
            ranges.push(start..start + conductor.count());
        }
        // The tree takes a segment's largest filament, which keeps the loops' resistance matrix well conditioned.
        let largest = |edge: usize| {
            let resistances = ranges[edge].clone().zip(conductors[edge].resistances());
            resistances.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(filament, _)| filament)
        };
        let branch = |&(node, parent, edge): &(usize, usize, usize)| {
            (node, parent, largest(edge), if edges[edge][0] == node { 1.0 } else { -1.0 })
        };
        let tree: Vec<_> = forest.steps.iter().map(branch).collect();
        let in_tree: rustc_hash::FxHashSet<usize> = tree.iter().map(|&(_, _, filament, _)| filament).collect();
        let filaments =
            ranges.iter().zip(&edges).flat_map(|(range, &ends)| range.clone().map(move |index| (index, ends)));
        Ok(Loops { nodes, chords: filaments.filter(|(index, _)| !in_tree.contains(index)).collect(), tree, ports })
    }

    fn count(&self) -> usize {
        self.chords.len() + self.ports.len()
    }

    /// Each column holds the sums round the loops of the filaments' voltages, which `drops` writes for that column.
    fn sums(&self, columns: usize, drops: impl Fn(usize, &mut [f64]) + Sync) -> Mat<f64> {
        let mut sums = Mat::zeros(self.count(), columns);
        sums.col_iter_mut().enumerate().collect::<Vec<_>>().into_par_iter().for_each_init(
            || (vec![0.0; self.nodes], vec![0.0; self.tree.len() + self.chords.len()]),
            |(potential, drop), (column, out)| {
                drops(column, drop);
                for &(node, parent, filament, sense) in &self.tree {
                    potential[node] = potential[parent] + sense * drop[filament];
                }
                let across = |&[from, to]: &[usize; 2]| potential[from] - potential[to];
                let inner = self.chords.iter().map(|(filament, ends)| drop[*filament] - across(ends));
                out.iter_mut().zip(inner.chain(self.ports.iter().map(across))).for_each(|(out, sum)| *out = sum);
            },
        );
        sums
    }

    /// M·L·Mᵀ, where M tells which filaments each loop runs through.
    pub fn inductance(&self, partial: Mat<f64>) -> Mat<f64> {
        let half = self.sums(partial.ncols(), |column, drops| drops.copy_from_slice(partial.col_as_slice(column)));
        // The rows of M·L take the place of the matrix that they came from, a cache line at a time.
        let mut turned = partial;
        turned.resize_with(half.ncols(), turned.ncols().max(half.nrows()), |_, _| 0.0);
        let mut columns: Vec<_> = turned.col_iter_mut().take(half.nrows()).collect();
        columns.par_chunks_mut(TILE).enumerate().for_each(|(tile, columns)| {
            for filament in 0..half.ncols() {
                columns
                    .iter_mut()
                    .zip(&half.col_as_slice(filament)[tile * TILE..])
                    .for_each(|(column, &value)| column[filament] = value);
            }
        });
        drop(half);
        self.sums(self.count(), |column, drops| drops.copy_from_slice(turned.col_as_slice(column)))
    }

    pub fn resistance(&self, ohms: &[f64]) -> Mat<f64> {
        let mut upwards = vec![None; self.nodes];
        self.tree.iter().for_each(|&(node, parent, filament, sense)| upwards[node] = Some((parent, filament, sense)));
        self.sums(self.count(), |column, drops| {
            drops.fill(0.0);
            let [from, to] = match self.chords.get(column) {
                Some(&(filament, [from, to])) => {
                    drops[filament] = ohms[filament];
                    [to, from]
                }
                None => self.ports[column - self.chords.len()],
            };
            for (start, sign) in [(from, 1.0), (to, -1.0)] {
                for (_, filament, sense) in std::iter::successors(upwards[start], |step| upwards[step.0]) {
                    drops[filament] += sign * sense * ohms[filament];
                }
            }
        })
    }

    /// Between the ports at DC, without any dense matrix.
    pub fn port_resistances(&self, ohms: &[f64]) -> Option<Mat<f64>> {
        let mut is_held = vec![true; self.nodes];
        self.tree.iter().for_each(|&(node, ..)| is_held[node] = false);
        let tree = self.tree.iter().map(|&(node, parent, filament, _)| ([node, parent], ohms[filament]));
        let branches: Vec<_> = tree.chain(self.chords.iter().map(|&(filament, ends)| (ends, ohms[filament]))).collect();
        super::resistive::port_resistances(&branches, &is_held, &self.ports)
    }
}
