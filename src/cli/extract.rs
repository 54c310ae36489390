//! `heaviside extract`.

use super::arguments::Extract;
use super::console::Console;
use crate::error::{Result, error};
use crate::files::{Claims, Replacement, extension, read_text};
use crate::netlist::geometry;
use crate::wire::inductance::{self, write_matrices, write_subcircuit, write_touchstone};

pub fn extract(arguments: &Extract, console: &mut Console) -> Result<()> {
    let path = &arguments.geometry;
    let geometry = geometry::parse(path, &read_text(path)?)?;
    arguments
        .output
        .iter()
        .try_for_each(|output| Claims::of_inputs(geometry.files.iter().chain([path])).claim(output, "`-o`"))?;
    let format = arguments.output.as_deref().map_or("mat".into(), extension);
    let is_subcircuit = matches!(format.as_str(), "sp" | "cir" | "spice" | "inc");
    if !is_subcircuit
        && format != "mat"
        && format.trim_end_matches('p').strip_prefix('s').is_none_or(|ports| ports.parse::<u32>().is_err())
    {
        return Err(error!("cannot tell which format `.{format}` is")
            .with_help("end the name in .mat, .sp or .s1p, .s2p and so on"));
    }
    let extraction = match geometry.frequencies.last() {
        _ if is_subcircuit => inductance::extract_for_circuit(geometry.clone(), arguments.method, None)?,
        Some(&highest) => inductance::extract(&geometry, arguments.method, highest)?,
        None => {
            return Err(
                error!("{} has no frequencies", path.display()).with_help("add `.freq fmin=1e6 fmax=1e9 ndec=1`")
            );
        }
    };
    extraction.warnings.iter().for_each(|warning| console.warning(warning));
    let impedance = &extraction.impedance;
    match &arguments.output {
        Some(output) if is_subcircuit => {
            let stem = output
                .file_stem()
                .unwrap_or_default()
                .to_string_lossy()
                .replace(|letter: char| !letter.is_ascii_alphanumeric(), "_");
            Replacement::write_with(output, |file| write_subcircuit(file, &stem, &geometry, impedance))
        }
        Some(output) if format == "mat" => {
            Replacement::write_with(output, |file| write_matrices(file, &geometry, impedance))
        }
        Some(output) => write_touchstone(output, &geometry, impedance),
        None => console.print_with(|text| write_matrices(text, &geometry, impedance)),
    }
}
