//! A line as sections of R, L, C and K, for simulators that have nothing else.

use faer::Mat;

use crate::device::model::Template;
use crate::error::Result;
use crate::wire::rlgc::Rlgc;

const SECTIONS_PER_EDGE: f64 = 40.0;
const SECTIONS: (f64, f64) = (20.0, 2000.0);

/// The links of a Maxwell matrix: between conductors, and with `None` to the reference.
fn links(matrix: &Mat<f64>) -> impl Iterator<Item = (usize, Option<usize>, f64)> {
    let rows = (0..matrix.nrows())
        .flat_map(move |i| (0..i).map(move |j| (i, Some(j), -matrix[(i, j)])).chain([(i, None, matrix.row(i).sum())]));
    rows.filter(|link| link.2.abs() > 1e-12 * matrix.norm_max())
}

/// π sections that are short against an `edge` in seconds. The terminals are the near conductors, the reference and
/// the far conductors.
pub fn ladder(line: &Rlgc, edge: f64) -> Result<Template> {
    line.check_passive()?;
    let flight = line.front_delays()?.into_iter().fold(0.0, f64::max);
    Ok(sections(
        &line.lumped(1.0 / edge),
        (SECTIONS_PER_EDGE * flight / edge).clamp(SECTIONS.0, SECTIONS.1).ceil() as usize,
    ))
}

/// So many of those, for a line with no skin effect and no lossy dielectric.
pub fn sections(line: &Rlgc, sections: usize) -> Template {
    let (size, mut template) = (line.conductors(), Template::new(2 * line.conductors() + 1));
    let (metres, none) = (line.length / sections as f64, Mat::zeros(size, size));
    let mut from: Vec<usize> = (0..size).collect();
    for section in 0..=sections {
        let share = if section == 0 || section == sections { metres / 2.0 } else { metres };
        let placed = |(i, j, value): (usize, Option<usize>, f64)| (from[i], j.map_or(size, |j| from[j]), value * share);
        template.capacitances.extend(links(&line.capacitance).map(placed));
        template.conductances.extend(links(&line.conductance).map(placed));
        for term in &line.shunt {
            for (a, b, siemens) in links(&term.matrix).map(placed) {
                let middle = template.inner_node(format!("d{}", template.inner_nodes.len()));
                template.conductances.push((a, middle, siemens));
                template.capacitances.push((middle, b, siemens / term.pole));
            }
        }
        if section == sections {
            break;
        }
        for term in &line.series {
            let mut to = from.clone();
            for k in (0..size).filter(|&k| term.matrix[(k, k)] > 0.0) {
                to[k] = template.inner_node(format!("s{}", template.inner_nodes.len()));
            }
            template.add_coupled(&from, &to, &(&term.matrix * metres), &none);
            template.add_coupled(&from, &to, &none, &(&term.matrix * (metres / term.pole)));
            from = to;
        }
        let joint = |k: usize| {
            if section + 1 == sections { size + 1 + k } else { template.inner_node(format!("n{}_{k}", section + 1)) }
        };
        let to: Vec<usize> = (0..size).map(joint).collect();
        template.add_coupled(&from, &to, &(&line.resistance * metres), &(&line.inductance * metres));
        from = to;
    }
    template
}
