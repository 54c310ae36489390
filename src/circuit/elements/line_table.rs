//! A W card with `modeltype=table`, whose matrices over frequency stand in `sp` cards.

use faer::Mat;

use crate::circuit::builder::{Builder, Site};
use crate::circuit::cards::LoadedCard;
use crate::device::parameters::Parameters;
use crate::error::{Result, bail};
use crate::netlist::fields::{self, Field, Value};
use crate::wire::given::Given;
use crate::wire::rlgc::Rlgc;
use crate::wire::table_fit::{Table, fit};

/// Fills in `empty`, which has the line's size and length.
pub fn read(builder: &mut Builder, site: &Site, card: &LoadedCard, empty: Rlgc) -> Result<(Rlgc, Given)> {
    let size = empty.conductors();
    let mut table = |key: &str| -> Result<Table> {
        if !card.parameters.has(key) && matches!(key, "rmodel" | "gmodel") {
            return Ok(Table { points: vec![(0.0, Mat::zeros(size, size))], is_spline: false });
        } else if !card.parameters.has(key) {
            bail!(card.span => "a table model needs `{key}=`");
        }
        let Some(name) = fields::first(site.text, card.parameters.span(key))? else { bail!("`{key}` needs a name") };
        let matrices = builder.card(site, &Field { value: Value::Word, ..name }, &["sp"], None)?;
        let table = read_table(site, &matrices.parameters, size).map_err(|error| error.at(matrices.span))?;
        matrices.finish(site.scope).map(|()| table)
    };
    let tables = [table("rmodel")?, table("lmodel")?, table("gmodel")?, table("cmodel")?];
    let numbers = |(hertz, matrix): &(f64, Mat<f64>)| {
        (0..size * size).map(|k| matrix[(k / size, k % size)]).chain([*hertz]).collect::<Vec<_>>()
    };
    let key = tables.iter().flat_map(|table| table.points.iter().flat_map(numbers).chain([f64::from(table.is_spline)]));
    let fits = site.text.memo.get(key.flat_map(f64::to_ne_bytes).collect::<Vec<u8>>(), || {
        Ok(rayon::join(|| fit(&tables[0], &tables[1]), || fit(&tables[2], &tables[3])))
    })?;
    let (series, shunt) = (*fits).clone();
    card.parameters.accept_unused("fitgc");
    card.finish(site.scope)?;
    let line = Rlgc {
        resistance: series.loss,
        inductance: series.storage,
        series: series.relaxations,
        conductance: shunt.loss,
        capacitance: shunt.storage,
        shunt: shunt.relaxations,
        ..empty
    };
    Ok((line, Given::Tables(tables)))
}

/// `data=(count, frequency, lower triangle, frequency, …)`. With an even `spacing` the frequencies are left out.
fn read_table(site: &Site, card: &Parameters, size: usize) -> Result<Table> {
    let entries = size * (size + 1) / 2;
    let is_other = |key: &str, wanted: &str| card.word(key).is_some_and(|word| word != wanted);
    if card.or("n", size as f64) != size as f64
        || is_other("valtype", "real")
        || is_other("matrix", "symmetric")
        || is_other("interpolation", "linear") && is_other("interpolation", "spline")
        || !card.has("data")
    {
        bail!("a table needs `n={size}` and `data=`, and must be real, symmetric, and `linear` or `spline`");
    }
    let numbers = site.numbers(card, "data")?;
    let spacing = card.word("spacing").unwrap_or("lin");
    let is_listed = matches!(spacing, "nonuniform" | "poi");
    let width = entries + usize::from(is_listed);
    let Some((&count, rows)) = numbers
        .split_first()
        .filter(|&(&count, rows)| count >= 1.0 && count * width as f64 == rows.len() as f64 && count.fract() == 0.0)
    else {
        bail!(card.span("data") => "`data` needs the number of points and then {width} values for each, but has {} numbers in all", numbers.len());
    };
    let (start, stop) = (card.or("fstart", 0.0), card.or("fstop", 0.0));
    let mut points: Vec<(f64, Mat<f64>)> = Vec::new();
    for (index, row) in rows.chunks_exact(width).enumerate() {
        let share = index as f64 / (count - 1.0).max(1.0);
        let frequency = match spacing {
            _ if is_listed => row[0],
            "lin" => start + share * (stop - start),
            "log" | "dec" | "oct" => start * (stop / start).powf(share),
            _ => bail!(card.span("spacing") => "`spacing` must be `nonuniform`, `lin` or `log`"),
        };
        if frequency.is_nan() || frequency < 0.0 || points.last().is_some_and(|last| last.0 >= frequency) {
            bail!(card.span("data") => "the frequencies must rise from zero or above, but point {} is at {frequency:e} Hz", index + 1);
        }
        let matrix = Mat::from_fn(size, size, |i, j| row[width - entries + i.max(j) * (i.max(j) + 1) / 2 + i.min(j)]);
        if let Some(row) = crate::wire::rlgc::first_active_row(&matrix, -1e-9) {
            bail!(card.span("data") => "the line is not passive: at {frequency:e} Hz, entry ({row},{row}) is too small for its row");
        }
        points.push((frequency, matrix));
    }
    // Above the last point its values hold.
    card.accept_unused("infinity extrapolation");
    Ok(Table { points, is_spline: card.word("interpolation") == Some("spline") })
}
