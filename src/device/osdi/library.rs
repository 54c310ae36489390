//! Loads a library, and describes its modules in safe terms.
//!
//! The invariant of every `unsafe` in this folder is that a library which says that it is OSDI keeps to OSDI: its tables are
//! as long as it counts them, and its offsets lie inside the data whose size it states. A library is never unloaded.

use std::ffi::{CStr, c_char, c_void};
use std::path::Path;

use rustc_hash::FxHashMap;

use super::abi::{self, Data, Descriptor, LimitFunction};
use super::limits::limit_function;
use crate::error::{Error, Result, bail, error};

/// The minor versions of OSDI 0 whose descriptors start as those of 0.3 do.
const VERSIONS: std::ops::RangeInclusive<u32> = 3..=5;
const MOST_MESSAGES: usize = 20;

/// What a module has said: whether it is a warning or worse, and the text.
pub type Log = Vec<(bool, String)>;

pub struct Node {
    pub name: &'static str,
    pub is_flow: bool,
    pub is_thermal: bool,
    pub residual_offsets: [u32; 2],
    pub limit_offsets: [u32; 2],
}

pub struct Parameter {
    pub name: &'static str,
    pub flags: u32,
    pub length: u32,
}

/// One Verilog-A module. Its names are in lower case.
pub struct Module {
    pub name: &'static str,
    pub(super) descriptor: &'static Descriptor,
    pub(super) nodes: Vec<Node>,
    pub(super) entries: &'static [abi::JacobianEntry],
    pub(super) collapsible: &'static [[u32; 2]],
    pub(super) noise: Vec<(&'static str, [u32; 2])>,
    /// The parameters and then the operating-point variables, and the parameters' places by every spelling.
    pub(super) parameters: Vec<Parameter>,
    pub(super) places: FxHashMap<&'static str, u32>,
}

// SAFETY: the descriptor's tables are constant, and its functions touch only the data that they are given.
unsafe impl Send for Module {}
unsafe impl Sync for Module {}

unsafe fn table<T>(first: *const T, count: u32) -> &'static [T] {
    if count == 0 { &[] } else { unsafe { std::slice::from_raw_parts(first, count as usize) } }
}

unsafe fn name(text: *const c_char) -> &'static str {
    if text.is_null() { "" } else { unsafe { CStr::from_ptr(text) }.to_string_lossy().to_lowercase().leak() }
}

/// Gives back what a library has allocated for its caller. On Windows it may have a heap of its own.
pub(super) unsafe fn release(memory: *mut c_void) {
    unsafe extern "C" {
        fn free(memory: *mut c_void);
    }
    if cfg!(unix) {
        unsafe { free(memory) }
    }
}

/// Every call into a library passes a [`Log`] as its handle.
unsafe extern "C" fn log(handle: Data, message: *mut c_char, level: u32) {
    let (log, text) = unsafe { (&mut *handle.cast::<Log>(), CStr::from_ptr(message).to_string_lossy()) };
    if log.len() < MOST_MESSAGES && level != 0 && !text.trim().is_empty() {
        log.push((level & abi::LEVEL_MASK >= abi::LEVEL_WARNING, text.trim().into()));
    }
    if level & abi::IS_UNFORMATTED == 0 {
        unsafe { release(message.cast()) }
    }
}

impl Module {
    unsafe fn new(descriptor: &'static Descriptor) -> Self {
        let (mut places, mut parameters) = (FxHashMap::default(), Vec::new());
        unsafe {
            for (place, parameter) in
                (0..).zip(table(descriptor.parameters, descriptor.parameter_count + descriptor.variable_count))
            {
                let names: Vec<_> =
                    table(parameter.names, parameter.alias_count + 1).iter().map(|&text| name(text)).collect();
                names
                    .iter()
                    .filter(|_| place < descriptor.parameter_count)
                    .for_each(|name| _ = places.entry(*name).or_insert(place));
                parameters.push(Parameter { name: names[0], flags: parameter.flags, length: parameter.length });
            }
            let node = |node: &abi::Node| Node {
                name: name(node.name),
                is_flow: node.is_flow,
                is_thermal: name(node.units) == "k",
                residual_offsets: node.residual_offsets,
                limit_offsets: node.limit_offsets,
            };
            Module {
                name: name(descriptor.name),
                descriptor,
                nodes: table(descriptor.nodes, descriptor.node_count).iter().map(node).collect(),
                entries: table(descriptor.entries, descriptor.entry_count),
                collapsible: table(descriptor.collapsible, descriptor.collapsible_count),
                noise: table(descriptor.noise_sources, descriptor.noise_count)
                    .iter()
                    .map(|source| (name(source.name), source.nodes))
                    .collect(),
                parameters,
                places,
            }
        }
    }

    pub fn terminals(&self) -> usize {
        self.descriptor.terminal_count as usize
    }

    pub fn has_parameter(&self, name: &str) -> bool {
        self.places.contains_key(name)
    }

    pub fn has_instance_parameter(&self, name: &str) -> bool {
        self.places.get(name).is_some_and(|&place| self.parameters[place as usize].flags & abi::KIND_INSTANCE != 0)
    }
}

/// Loading runs a file's code, and maps it without looking at its length, so both are checked first.
fn check_contents(path: &Path) -> Result<()> {
    let bytes = std::fs::read(path).map_err(|cause| Error::io("read", path, cause))?;
    let number = |at: usize, size: usize| {
        bytes
            .get(at..at + size)
            .map_or(u64::MAX, |part| part.iter().rev().fold(0, |sum, &byte| sum << 8 | u64::from(byte)))
    };
    let is_binary =
        [&b"\x7fELF"[..], b"MZ", b"\xcf\xfa\xed\xfe", b"\xca\xfe\xba\xbe"].iter().any(|mark| bytes.starts_with(mark));
    // The table of sections is the last thing in a 64-bit ELF file.
    if bytes.starts_with(b"\x7fELF\x02\x01")
        && number(0x28, 8).saturating_add(number(0x3a, 2).saturating_mul(number(0x3c, 2))) > bytes.len() as u64
    {
        bail!("{} is cut short", path.display());
    } else if !is_binary || !bytes.windows(16).any(|word| word == b"OSDI_DESCRIPTORS") {
        return Err(error!("{} is no OSDI library", path.display())
            .with_help("OpenVAF makes one from Verilog-A: `openvaf model.va`"));
    }
    Ok(())
}

pub fn load(path: &Path) -> Result<Vec<Module>> {
    check_contents(path)?;
    let whole = path.canonicalize().map_err(|cause| Error::io("read", path, cause))?;
    unsafe {
        let library =
            Box::leak(Box::new(libloading::Library::new(whole).map_err(|cause| Error::io("load", path, cause))?));
        let symbol = |name: &str| {
            library.get::<Data>(name.as_bytes()).ok().map(|symbol| *symbol).filter(|place| !place.is_null())
        };
        let number = |name: &str| symbol(name).map(|place| *place.cast::<u32>());
        let [Some(major), Some(minor), Some(count)] =
            ["OSDI_VERSION_MAJOR", "OSDI_VERSION_MINOR", "OSDI_NUM_DESCRIPTORS"].map(number)
        else {
            bail!("{} is no OSDI library", path.display());
        };
        let stride = number("OSDI_DESCRIPTOR_SIZE")
            .map(|size| size as usize)
            .or((minor == 3).then_some(size_of::<Descriptor>()));
        let stride = stride.filter(|&size| size >= size_of::<Descriptor>() && major == 0 && VERSIONS.contains(&minor));
        let (Some(stride), Some(first)) = (stride, symbol("OSDI_DESCRIPTORS")) else {
            bail!(
                "{} is of OSDI version {major}.{minor}, and only 0.{} to 0.{} are known",
                path.display(),
                VERSIONS.start(),
                VERSIONS.end()
            );
        };
        if let Some(slot) = symbol("osdi_log") {
            *slot.cast::<unsafe extern "C" fn(Data, *mut c_char, u32)>() = log;
        }
        if let (Some(first), Some(count)) = (symbol("OSDI_LIM_TABLE"), number("OSDI_LIM_TABLE_LEN")) {
            for entry in std::slice::from_raw_parts_mut(first.cast::<LimitFunction>(), count as usize) {
                entry.function = limit_function(name(entry.name), entry.arguments);
            }
        }
        Ok((0..count as usize).map(|index| Module::new(&*first.byte_add(index * stride).cast())).collect())
    }
}
