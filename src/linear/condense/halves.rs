//! Cuts the elimination tree into two halves that do not depend on each other, and a top that joins them.
//!
//! The cut follows from the pattern alone, so results are the same on any number of threads.

use crate::linear::{NONE, Pattern};

/// With fewer entries than this a pass takes tens of microseconds, and moving its vector between cores costs as much.
const FEWEST_ENTRIES: u64 = 100_000;
/// A subtree below this share of the whole is never cut: it serves to even out the halves.
const SMALL_SHARE: u64 = 128;

/// The section of a column that is in neither half.
pub const TOP: u8 = 2;

/// The section of each column, given its parent and its entries. In a small tree every column is in the first half.
pub fn sections(parents: &[u32], counts: &[u32]) -> Vec<u8> {
    let (size, own) = (parents.len(), |column: usize| u64::from(counts[column]) + 1);
    let (mut weights, total): (Vec<u64>, u64) = ((0..size).map(own).collect(), (0..size).map(own).sum());
    let mut sections = vec![0; size];
    if total < FEWEST_ENTRIES {
        return sections;
    }
    (0..size).filter(|&k| parents[k] != NONE).for_each(|k| weights[parents[k] as usize] += weights[k]);
    let is_large = |column: u32| weights[column as usize] * SMALL_SHARE > total;
    let large = (0..size as u32).filter(|&k| is_large(k));
    let children = Pattern::from_pairs(size + 1, large.map(|k| (k, parents[k as usize].min(size as u32))));
    // The heaviest subtree gives its root to the top again and again, and the best cut on the way is kept.
    let (mut open, mut top, mut top_weight) = (children.column(size).to_vec(), Vec::new(), 0);
    let mut best = (u64::MAX, 0, Vec::new(), [0; 2]);
    while 2 * top_weight + total < 2 * best.0.min(total) + top_weight {
        open.sort_by_key(|&root| weights[root as usize]);
        let (mut loads, mut dealt) = ([0; 2], Vec::new());
        for &root in open.iter().rev() {
            let half = usize::from(loads[1] < loads[0]);
            loads[half] += weights[root as usize];
            dealt.push((root, half as u8));
        }
        let time = top_weight + loads[0].max(loads[1]).max((total - top_weight) / 2);
        if time < best.0 {
            best = (time, top.len(), dealt, loads);
        }
        let Some(root) = open.pop() else { break };
        open.extend(children.column(root as usize));
        top.push(root);
        top_weight += own(root as usize);
    }
    let (_, count, dealt, mut loads) = best;
    top[..count].iter().for_each(|&column| sections[column as usize] = TOP);
    dealt.iter().for_each(|&(root, half)| sections[root as usize] = half);
    let even = (total - top[..count].iter().map(|&column| own(column as usize)).sum::<u64>()) / 2;
    for column in (0..size).rev() {
        match Some(parents[column]).filter(|&parent| parent != NONE).map_or(TOP, |parent| sections[parent as usize]) {
            TOP if is_large(column as u32) => {}
            TOP => {
                sections[column] = u8::from(loads[1] < even);
                loads[usize::from(sections[column])] += weights[column];
            }
            half => sections[column] = half,
        }
    }
    sections
}

#[test]
fn a_binary_tree_is_cut_below_its_root() {
    let size = 1023;
    let parents: Vec<u32> = (0..size).map(|k| if k + 1 < size { size - (size - k) / 2 } else { NONE }).collect();
    let sections = sections(&parents, &vec![200; size as usize]);
    assert_eq!([0, 1, TOP].map(|section| sections.iter().filter(|&&own| own == section).count()), [511, 511, 1]);
    assert!((0..size as usize - 3).all(|k| sections[k] == sections[parents[k] as usize]));
}
