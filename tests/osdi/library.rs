//! An OSDI library that the tests compile with rustc: a diode, and a square-law transistor under BSIM-CMG's name.
#![allow(dead_code)]

#[path = "../../src/device/osdi/abi.rs"]
mod abi;

use std::ffi::{CStr, c_char};
use std::mem::offset_of;
use std::ptr::null;

use abi::*;

const NODES: usize = 6;
const VALUES: usize = 8;

unsafe extern "C" {
    fn strdup(text: *const c_char) -> *mut c_char;
    fn malloc(size: usize) -> Data;
}

/// A card's values stand in the same places as an instance's.
#[repr(C)]
struct Values {
    values: [f64; VALUES],
    is_given: [bool; VALUES],
}

#[repr(C)]
struct Instance {
    own: Values,
    kelvin: f64,
    mapping: [u32; NODES],
    state: u32,
    collapsed: bool,
    residuals: [[f64; 2]; NODES],
    limited: [[f64; 2]; NODES],
    slopes: [[f64; 2]; NODES * NODES],
    pointers: [[*mut f64; NODES * NODES]; 2],
    current: f64,
}

#[repr(transparent)]
pub struct Shared<T>(T);
unsafe impl<T> Sync for Shared<T> {}

const fn node(index: usize, name: &'static CStr) -> Node {
    let (value, limit) = ((offset_of!(Instance, residuals) + 16 * index) as u32, (offset_of!(Instance, limited) + 16 * index) as u32);
    let units = c"V".as_ptr();
    Node { name: name.as_ptr(), units, residual_units: units, residual_offsets: [value, value + 8], limit_offsets: [limit, limit + 8], is_flow: false }
}

const fn entries<const SIZE: usize>(nodes: usize) -> [JacobianEntry; SIZE] {
    let (mut all, mut k) = ([const { JacobianEntry { nodes: [0; 2], reactive_pointer_offset: 0, flags: 12 } }; SIZE], 0);
    while k < SIZE {
        all[k].nodes = [(k / nodes) as u32, (k % nodes) as u32];
        all[k].reactive_pointer_offset = (offset_of!(Instance, pointers) + size_of::<usize>() * (NODES * NODES + k)) as u32;
        k += 1;
    }
    all
}

macro_rules! parameters {
    ($($name:literal $flags:expr),*) => {
        [$(Parameter { names: &$name.as_ptr(), alias_count: 0, description: null(), units: null(), flags: $flags, length: 0 }),*]
    };
}

/// Each has five parameters, of which the first is an instance's and the second must be positive, and then a variable.
static PARAMETERS: Shared<[[Parameter; 6]; 2]> = Shared([
    parameters![c"AREA" KIND_INSTANCE, c"Is" 0, c"rs" 0, c"c" 0, c"kf" 0, c"gd" 2 << 30],
    parameters![c"nfin" KIND_INSTANCE, c"k" 0, c"rs" 0, c"c" 0, c"type" 0, c"gm" 2 << 30],
]);
const DEFAULTS: [[f64; 5]; 2] = [[1.0, 1e-14, 0.0, 0.0, 0.0], [1.0, 1e-4, 0.0, 0.0, 1.0]];
static DIODE: Shared<[Node; 3]> = Shared([node(0, c"a"), node(1, c"c"), node(2, c"inner")]);
static TRANSISTOR: Shared<[Node; 6]> = Shared([node(0, c"d"), node(1, c"g"), node(2, c"s"), node(3, c"e"), node(4, c"si"), node(5, c"noise")]);
static ENTRIES: ([JacobianEntry; 9], [JacobianEntry; 36]) = (entries(3), entries(6));
static COLLAPSIBLE: [[u32; 2]; 2] = [[2, 0], [4, 2]];
static NOISE: Shared<[NoiseSource; 2]> =
    Shared([NoiseSource { name: c"shot".as_ptr(), nodes: [2, 1] }, NoiseSource { name: c"flicker".as_ptr(), nodes: [2, 1] }]);

unsafe extern "C" fn access(instance: Data, model: Data, place: u32, flags: u32) -> Data {
    let own = unsafe { &mut *if flags & ACCESS_INSTANCE != 0 { instance } else { model }.cast::<Values>() };
    own.is_given[place as usize] |= flags & ACCESS_SET != 0;
    (&raw mut own.values[place as usize]).cast()
}

unsafe extern "C" fn setup_model<const KIND: usize>(handle: Data, model: Data, _: *const SimulatorParameters, result: *mut SetupResult) {
    unsafe {
        let own = &mut *model.cast::<Values>();
        (0..5).filter(|&k| !own.is_given[k]).for_each(|k| own.values[k] = DEFAULTS[KIND][k]);
        if own.values[1] <= 0.0 {
            *result = SetupResult { flags: 0, error_count: 1, errors: malloc(8).cast() };
            *(*result).errors = [1, 1];
        } else if own.values[2] > 1e6 {
            osdi_log.unwrap()(handle, strdup(c"rs is huge\n".as_ptr()), LEVEL_WARNING);
        }
    }
}

unsafe extern "C" fn setup_instance(_: Data, instance: Data, model: Data, kelvin: f64, _: u32, _: *const SimulatorParameters, _: *mut SetupResult) {
    let (own, model) = unsafe { (&mut *instance.cast::<Instance>(), &*model.cast::<Values>()) };
    (0..5).filter(|&k| !own.own.is_given[k]).for_each(|k| own.own.values[k] = model.values[k]);
    (own.kelvin, own.collapsed) = (kelvin, own.own.values[2] == 0.0);
}

impl Instance {
    /// A current or a charge between two nodes, with its slopes by the voltages of others.
    fn add(&mut self, (kind, nodes): (usize, usize), ends: [usize; 2], value: f64, slopes: &[(usize, f64)]) {
        for (row, sign) in ends.into_iter().zip([1.0, -1.0]).filter(|(row, _)| *row < nodes) {
            self.residuals[row][kind] += sign * value;
            slopes.iter().for_each(|&(column, slope)| self.slopes[row * nodes + column][kind] += sign * slope);
        }
    }

    fn linear(&mut self, kind: (usize, usize), [a, b]: [usize; 2], factor: f64, volts: &[f64]) {
        self.add(kind, [a, b], factor * (volts[a] - volts[b]), &[(a, factor), (b, -factor)]);
    }
}

unsafe extern "C" fn eval<const KIND: usize>(handle: Data, instance: Data, _: Data, simulation: *const Simulation) -> u32 {
    let (own, simulation) = unsafe { (&mut *instance.cast::<Instance>(), &*simulation) };
    let ([size, gain, ohms, farads, last, ..], nodes) = (own.own.values, [3, 6][KIND]);
    let volts: Vec<f64> = own.mapping[..nodes].iter().map(|&place| unsafe { *simulation.solution.add(place as usize) }).collect();
    (own.residuals, own.slopes) = ([[0.0; 2]; NODES], [[0.0; 2]; NODES * NODES]);
    own.linear((0, nodes), COLLAPSIBLE[KIND].map(|node| node as usize), if ohms > 0.0 { 1.0 / ohms } else { 0.0 }, &volts);
    if KIND == 1 {
        let overdrive = (last * (volts[1] - volts[4]) - 0.3).max(0.0);
        let (shape, k) = ((10.0 * (volts[0] - volts[4])).tanh(), size * gain);
        let (gm, gds) = (2.0 * k * overdrive * last * shape, 10.0 * k * overdrive.powi(2) * (1.0 - shape * shape));
        own.add((0, 6), [0, 4], k * overdrive.powi(2) * shape, &[(0, gds), (1, gm), (4, -gm - gds)]);
        own.linear((0, 6), [0, 3], 1e-12, &volts);
        own.linear((1, 6), [1, 4], size * farads, &volts);
        own.add((0, 6), [5, 6], volts[5], &[(5, 1.0)]);
        own.own.values[5] = gm;
        return 0;
    }
    let (thermal, asked, mut was_limited) = (8.617333262e-5 * own.kelvin, volts[2] - volts[1], false);
    let mut safe = asked;
    unsafe {
        let state = simulation.new_states.add(own.state as usize);
        if simulation.flags & LIMITING != 0 {
            let limit: extern "C" fn(bool, &mut bool, f64, f64, f64, f64) -> f64 = std::mem::transmute(OSDI_LIM_TABLE[0].function);
            safe = limit(simulation.flags & INIT_LIMITS != 0, &mut was_limited, asked, *state, thermal, 0.7);
        }
        *state = safe;
        if asked < -50.0 {
            osdi_log.unwrap()(handle, strdup(c"beyond breakdown".as_ptr()), LEVEL_WARNING);
        }
    }
    let slope = size * gain * (safe / thermal).exp() / thermal;
    (own.current, own.own.values[5]) = (size * gain * (safe / thermal).exp_m1(), slope);
    own.add((0, 3), [2, 1], own.current, &[(2, slope), (1, -slope)]);
    own.linear((1, 3), [2, 1], farads, &volts);
    (own.limited[2][0], own.limited[1][0]) = (slope * (safe - asked), slope * (asked - safe));
    u32::from(was_limited)
}

unsafe extern "C" fn load_noise(instance: Data, _: Data, hertz: f64, densities: *mut f64) {
    let own = unsafe { &*instance.cast::<Instance>() };
    unsafe { *densities.cast() = [2.0 * 1.602176634e-19 * own.current, own.own.values[4] * own.current / hertz] };
}

unsafe fn load(instance: Data, kind: usize, factor: f64) {
    let own = unsafe { &*instance.cast::<Instance>() };
    let places = own.pointers[kind].iter().zip(own.slopes).filter(|(place, _)| !place.is_null());
    places.for_each(|(&place, slopes)| unsafe { *place += factor * slopes[kind] });
}

unsafe extern "C" fn load_resistive(instance: Data, _: Data) {
    unsafe { load(instance, 0, 1.0) }
}

unsafe extern "C" fn load_reactive(instance: Data, _: Data, factor: f64) {
    unsafe { load(instance, 1, factor) }
}

const fn descriptor<const KIND: usize>(name: &'static CStr, nodes: &'static [Node], entries: &'static [JacobianEntry]) -> Descriptor {
    Descriptor {
        name: name.as_ptr(),
        node_count: nodes.len() as u32,
        terminal_count: [2, 4][KIND],
        nodes: nodes.as_ptr(),
        entry_count: entries.len() as u32,
        entries: entries.as_ptr(),
        collapsible_count: 1,
        collapsible: &COLLAPSIBLE[KIND],
        collapsed_offset: offset_of!(Instance, collapsed) as u32,
        noise_sources: NOISE.0.as_ptr(),
        noise_count: [2, 0][KIND],
        parameter_count: 5,
        instance_parameter_count: 1,
        variable_count: 1,
        parameters: PARAMETERS.0[KIND].as_ptr(),
        mapping_offset: offset_of!(Instance, mapping) as u32,
        resistive_pointers_offset: offset_of!(Instance, pointers) as u32,
        state_count: [1, 0][KIND],
        state_indices_offset: offset_of!(Instance, state) as u32,
        bound_step_offset: ABSENT,
        instance_size: size_of::<Instance>() as u32,
        model_size: size_of::<Values>() as u32,
        access,
        setup_model: setup_model::<KIND>,
        setup_instance,
        eval: eval::<KIND>,
        load_noise,
        load_residuals: [null(); 6],
        load_resistive,
        load_reactive,
        load_transient: null(),
    }
}

#[unsafe(no_mangle)]
pub static OSDI_VERSION_MAJOR: u32 = 0;
#[unsafe(no_mangle)]
pub static OSDI_VERSION_MINOR: u32 = if option_env!("FROM_THE_FUTURE").is_some() { 9 } else { 3 };
#[unsafe(no_mangle)]
pub static OSDI_NUM_DESCRIPTORS: u32 = 2;
#[unsafe(no_mangle)]
pub static OSDI_DESCRIPTORS: Shared<[Descriptor; 2]> =
    Shared([descriptor::<0>(c"Junction", &DIODE.0, &ENTRIES.0), descriptor::<1>(c"bsimcmg_toy", &TRANSISTOR.0, &ENTRIES.1)]);
#[unsafe(no_mangle)]
pub static OSDI_LIM_TABLE_LEN: u32 = 1;
#[unsafe(no_mangle)]
pub static mut OSDI_LIM_TABLE: [LimitFunction; 1] = [LimitFunction { name: c"pnjlim".as_ptr(), arguments: 2, function: null() }];
#[unsafe(no_mangle)]
pub static mut osdi_log: Option<unsafe extern "C" fn(Data, *mut c_char, u32)> = None;
