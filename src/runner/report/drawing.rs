//! Gathers a deck's panels over its sweep. Samples become bands, so memory does not grow with their number.

use std::path::Path;

use super::print::resample;
use crate::error::Result;
use crate::waveform::plot::{Figure, Mark, Panel, Series};

const BAND_POINTS: usize = 400;
/// Of a longer sweep only so many runs are drawn.
const MOST_SERIES: usize = 200;

#[derive(Default)]
pub struct Drawing {
    panels: Vec<Panel>,
    bands: Vec<Vec<Band>>,
    /// Panels that belong to no single run.
    pub others: Vec<Panel>,
}

/// At each place: the least and the greatest value, the mean, and the sum of squares about it.
struct Band {
    label: String,
    places: Vec<f64>,
    sums: Vec<[f64; 4]>,
    count: f64,
}

/// Adds a run's series to a panel, with the run's `label` in their names.
pub fn merge(whole: &mut Panel, run: Panel, label: &str) {
    let is_alone = run.series.len() == 1;
    let named = |series: Series| match label {
        "" => series,
        _ => Series { label: if is_alone { label.into() } else { format!("{}, {label}", series.label) }, ..series },
    };
    whole.series.extend(run.series.into_iter().map(named).take(MOST_SERIES.saturating_sub(whole.series.len())));
}

impl Band {
    fn add(&mut self, mark: &Mark) {
        let (Mark::Line(points) | Mark::Dashes(points)) = mark else { return };
        let (x, y): (Vec<f64>, Vec<f64>) = points.iter().copied().take_while(|(x, _)| x.is_finite()).unzip();
        let [first, .., last] = x[..] else { return };
        if self.places.is_empty() {
            self.places = if x.len() < 50 || x[x.len() / 2] - first < 0.02 * (last - first) {
                x.clone()
            } else {
                (0..=BAND_POINTS).map(|k| first + (last - first) * k as f64 / BAND_POINTS as f64).collect()
            };
            self.sums = vec![[f64::INFINITY, f64::NEG_INFINITY, 0.0, 0.0]; self.places.len()];
        }
        self.count += 1.0;
        for ([low, high, mean, squares], value) in self.sums.iter_mut().zip(resample(&x, &y, &self.places)) {
            let distance = value - *mean;
            (*low, *high, *mean) = (low.min(value), high.max(value), *mean + distance / self.count);
            *squares += distance * (value - *mean);
        }
    }

    fn series(&self, color: usize) -> [Series; 3] {
        let each = || self.places.iter().copied().zip(self.sums.iter().copied());
        let sigma = |squares: f64| (squares / (self.count - 1.0).max(1.0)).sqrt();
        [
            Series::new(
                format!("{}: range, ±σ", self.label),
                Mark::Band(each().map(|(x, [low, high, ..])| (x, low, high)).collect()),
            ),
            Series::new(
                "",
                Mark::Band(
                    each()
                        .map(|(x, [_, _, mean, squares])| (x, mean - sigma(squares), mean + sigma(squares)))
                        .collect(),
                ),
            ),
            Series::new(
                format!("{}: mean", self.label),
                Mark::Line(each().map(|(x, [_, _, mean, _])| (x, mean)).collect()),
            ),
        ]
        .map(|series| series.colored(color))
    }
}

impl Drawing {
    pub fn add(&mut self, panels: Vec<Panel>, label: &str, is_sample: bool) {
        for (index, panel) in panels.into_iter().enumerate() {
            if index == self.panels.len() {
                let band = |series: &Series| Band {
                    label: series.label.clone(),
                    places: Vec::new(),
                    sums: Vec::new(),
                    count: 0.0,
                };
                self.bands.push(panel.series.iter().filter(|_| is_sample).map(band).collect());
                self.panels.push(Panel { series: Vec::new(), ..panel.clone() });
            }
            match is_sample {
                true => {
                    self.bands[index].iter_mut().zip(&panel.series).for_each(|(band, series)| band.add(&series.mark))
                }
                false => merge(&mut self.panels[index], panel, label),
            }
        }
    }

    pub fn is_empty(&self) -> bool {
        self.panels.is_empty() && self.others.is_empty()
    }

    pub fn save(&self, title: &str, pictures: &[Panel], path: &Path) -> Result<()> {
        let mut panels = self.others.clone();
        for (panel, bands) in self.panels.iter().zip(&self.bands) {
            let banded = bands.iter().enumerate().flat_map(|(color, band)| band.series(color));
            panels.push(Panel { series: panel.series.iter().cloned().chain(banded).collect(), ..panel.clone() });
        }
        panels.extend_from_slice(pictures);
        let columns = 1 + usize::from(panels.len() > 2 || panels.len() == 2 && panels[0].has_equal_aspect);
        Figure { columns, ..Figure::new(title.trim_start_matches(['*', ' ']), panels) }.save(path)
    }
}
