//! The input of the ISPD 2009 and 2010 clock contests, in nanometres and femtofarads.
//!
//! The first line is the die. `num sink N` is followed by a name, x, y and a capacitance for each, and `num blockage N` by
//! rectangles. The contest's wires, buffers and limits are not read, since the statement gives its own.

use std::path::Path;

use super::Placement;
use crate::error::{Result, error};

pub fn is_ispd(text: &str) -> bool {
    text.lines().take(5).any(|line| line.trim_start().starts_with("num sink"))
}

pub fn read(path: &Path, text: &str) -> Result<Placement> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    // The last numbers of a line of four words.
    let numbers = |(number, line): (usize, &str), skipped: usize| {
        let parsed: Option<Vec<f64>> = line
            .split_whitespace()
            .skip(skipped)
            .map(|word| word.parse().ok().filter(|value: &f64| value.is_finite()))
            .collect();
        parsed
            .filter(|parsed| parsed.len() + skipped == 4)
            .ok_or_else(|| error!("this line needs {} numbers", 4 - skipped).on_line(path, number, line))
    };
    let rectangle = |line| numbers(line, 0).map(|sides| [sides[0], sides[1], sides[2], sides[3]]);
    let (die, mut placement) = (rectangle(lines.next().unwrap_or((1, "")))?, Placement::default());
    while let Some((number, line)) = lines.next() {
        let ["num", kind @ ("sink" | "blockage"), count] = line.split_whitespace().collect::<Vec<_>>()[..] else {
            continue;
        };
        let short = || error!("this count does not fit the lines that follow").on_line(path, number, line);
        for _ in 0..count.parse::<usize>().map_err(|_| short())? {
            let next = lines.next().ok_or_else(short)?;
            if kind == "blockage" {
                placement.blockages.push(rectangle(next)?);
                continue;
            }
            let values = numbers(next, 1)?;
            placement.names.extend(next.1.split_whitespace().next().map(str::to_lowercase));
            placement.places.push((values[0], values[1]));
            placement.farads.push(1e-15 * values[2]);
        }
    }
    placement.on_die(path, die, 1e-9)
}
