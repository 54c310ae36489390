//! The functions that `$limit` names. Each gets whether this is the first iteration, a flag to raise, and the new and old value.

use std::ffi::c_void;

/// An unknown function limits nothing, as Verilog-A asks.
pub fn limit_function(name: &str, arguments: u32) -> *const c_void {
    match (name, arguments) {
        ("pnjlim", 2) => junction as _,
        ("limitlog", 1) => logarithmic as _,
        ("fetlim", 1) => gate as _,
        ("limvds", 0) => drain as _,
        _ => unlimited as _,
    }
}

fn flagged(was_limited: &mut bool, new: f64, limited: f64) -> f64 {
    *was_limited |= limited != new;
    limited
}

extern "C" fn unlimited(_: bool, _: &mut bool, new: f64) -> f64 {
    new
}

/// Above the critical voltage a junction goes to where its current is what the old tangent predicted.
extern "C" fn junction(is_first: bool, was_limited: &mut bool, new: f64, old: f64, thermal: f64, critical: f64) -> f64 {
    let from = old.max(0.0);
    let limited = match new > critical && new - from > 2.0 * thermal {
        _ if is_first => critical,
        true => from + thermal * ((new - from) / thermal).ln_1p(),
        false => new,
    };
    flagged(was_limited, new, limited)
}

/// A move beyond `reach` grows only by its logarithm.
extern "C" fn logarithmic(is_first: bool, was_limited: &mut bool, new: f64, old: f64, reach: f64) -> f64 {
    let distance = (new - old).abs();
    let limited = if distance > reach { old + (reach + (distance / reach).ln()).copysign(new - old) } else { new };
    flagged(was_limited, new, if is_first { 0.0 } else { limited })
}

/// A gate moves by at most half a volt more than it is from its threshold.
extern "C" fn gate(is_first: bool, was_limited: &mut bool, new: f64, old: f64, threshold: f64) -> f64 {
    let reach = 0.5 + (old - threshold).abs();
    flagged(was_limited, new, if is_first { threshold + 0.1 } else { new.min(old + reach).max(old - reach) })
}

extern "C" fn drain(is_first: bool, was_limited: &mut bool, new: f64, old: f64) -> f64 {
    gate(false, was_limited, if is_first { 0.1 } else { new }, old, 0.0)
}
