//! The layout of OSDI 0.3, with which every later descriptor starts.

use std::ffi::{c_char, c_void};

pub const ABSENT: u32 = u32::MAX;

/// A parameter's flags.
pub const TYPE_MASK: u32 = 3;
pub const TYPE_INTEGER: u32 = 1;
pub const TYPE_STRING: u32 = 2;
pub const KIND_INSTANCE: u32 = 1 << 30;

/// The flags of `access`.
pub const ACCESS_SET: u32 = 1;
pub const ACCESS_INSTANCE: u32 = 4;

/// What `eval` is asked for: both residuals and both Jacobians, and the rest.
pub const CALC_EQUATIONS: u32 = 1 | 2 | 4 | 8;
pub const CALC_NOISE: u32 = 16;
pub const CALC_OP: u32 = 32;
pub const LIMITING: u32 = 64 | 128 | 256;
pub const INIT_LIMITS: u32 = 512;
pub const ANALYSIS_NOISE: u32 = 1 << 10;
pub const ANALYSIS_DC: u32 = 1 << 11;
pub const ANALYSIS_AC: u32 = 1 << 12;
pub const ANALYSIS_TRAN: u32 = 1 << 13;
pub const ANALYSIS_IC: u32 = 1 << 14;
pub const ANALYSIS_STATIC: u32 = 1 << 15;

/// What it answers.
pub const WAS_LIMITED: u32 = 1;
pub const IS_FATAL: u32 = 2;
pub const ASKS_TO_STOP: u32 = 4 | 8;

/// A message's level.
pub const LEVEL_MASK: u32 = 7;
pub const LEVEL_WARNING: u32 = 3;
pub const IS_UNFORMATTED: u32 = 16;

pub type Data = *mut c_void;

#[repr(C)]
pub struct LimitFunction {
    pub name: *const c_char,
    pub arguments: u32,
    pub function: *const c_void,
}

/// Lists that end with a null name.
#[repr(C)]
pub struct SimulatorParameters {
    pub names: *const *const c_char,
    pub values: *const f64,
    pub string_names: *const *const c_char,
    pub strings: *const *const c_char,
}

#[repr(C)]
pub struct Simulation {
    pub parameters: SimulatorParameters,
    pub time: f64,
    pub solution: *const f64,
    pub old_states: *mut f64,
    pub new_states: *mut f64,
    pub flags: u32,
}

/// Each error is a code and a parameter that is out of its range.
#[repr(C)]
pub struct SetupResult {
    pub flags: u32,
    pub error_count: u32,
    pub errors: *mut [u32; 2],
}

#[repr(C)]
pub struct JacobianEntry {
    pub nodes: [u32; 2],
    pub reactive_pointer_offset: u32,
    pub flags: u32,
}

/// Offsets are into an instance's data, resistive and then reactive.
#[repr(C)]
pub struct Node {
    pub name: *const c_char,
    pub units: *const c_char,
    pub residual_units: *const c_char,
    pub residual_offsets: [u32; 2],
    pub limit_offsets: [u32; 2],
    pub is_flow: bool,
}

#[repr(C)]
pub struct Parameter {
    pub names: *const *const c_char,
    pub alias_count: u32,
    pub description: *const c_char,
    pub units: *const c_char,
    pub flags: u32,
    /// Zero unless it is an array.
    pub length: u32,
}

#[repr(C)]
pub struct NoiseSource {
    pub name: *const c_char,
    pub nodes: [u32; 2],
}

#[repr(C)]
pub struct Descriptor {
    pub name: *const c_char,
    pub node_count: u32,
    pub terminal_count: u32,
    pub nodes: *const Node,
    pub entry_count: u32,
    pub entries: *const JacobianEntry,
    pub collapsible_count: u32,
    pub collapsible: *const [u32; 2],
    pub collapsed_offset: u32,
    pub noise_sources: *const NoiseSource,
    pub noise_count: u32,
    pub parameter_count: u32,
    pub instance_parameter_count: u32,
    pub variable_count: u32,
    /// The parameters, and then the operating-point variables.
    pub parameters: *const Parameter,
    pub mapping_offset: u32,
    pub resistive_pointers_offset: u32,
    pub state_count: u32,
    pub state_indices_offset: u32,
    pub bound_step_offset: u32,
    pub instance_size: u32,
    pub model_size: u32,
    pub access: unsafe extern "C" fn(Data, Data, u32, u32) -> Data,
    pub setup_model: unsafe extern "C" fn(Data, Data, *const SimulatorParameters, *mut SetupResult),
    pub setup_instance: unsafe extern "C" fn(Data, Data, Data, f64, u32, *const SimulatorParameters, *mut SetupResult),
    pub eval: unsafe extern "C" fn(Data, Data, Data, *const Simulation) -> u32,
    pub load_noise: unsafe extern "C" fn(Data, Data, f64, *mut f64),
    /// Six loads of residuals, which are read by their offsets here.
    pub load_residuals: [*const c_void; 6],
    pub load_resistive: unsafe extern "C" fn(Data, Data),
    pub load_reactive: unsafe extern "C" fn(Data, Data, f64),
    pub load_transient: *const c_void,
}
