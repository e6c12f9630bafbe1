//! Drives Cranelift. Code is written to fresh pages, which then become executable and stop being writable.

use std::sync::LazyLock;

use cranelift_codegen::Context;
use cranelift_codegen::ir::types::{I32, I64};
use cranelift_codegen::ir::{AbiParam, InstBuilder, Signature, Type, Value};
use cranelift_codegen::isa::{CallConv, OwnedTargetIsa};
use cranelift_codegen::settings::{self, Configurable};
use cranelift_frontend::{FunctionBuilder, FunctionBuilderContext};
use cranelift_jit::{JITBuilder, JITModule};
use cranelift_module::{Module, default_libcall_names};

use super::emit::{Callees, emit, emit_miss_handler};
use super::plan::Plan;
use super::runtime::{self, Executable};

/// One compiled function.
pub(super) struct Code {
    pub address: usize,
    pub size: usize,
    _memory: Executable,
}

pub(super) struct Compiler {
    isa: OwnedTargetIsa,
    /// Lets Rust call a region, whose own convention allows tail calls but is not C's.
    gateway: Code,
    /// Handles a TLB miss.
    miss: Code,
    /// Lets `miss` call [`runtime::refill`].
    _refill: Code,
}

fn signature(convention: CallConv, parameters: &[Type], results: &[Type]) -> Signature {
    let list = |types: &[Type]| types.iter().copied().map(AbiParam::new).collect();
    Signature { params: list(parameters), returns: list(results), call_conv: convention }
}

/// The system and the fuel go in; an [`Exit`](super::Exit) comes out.
fn region_signature() -> Signature {
    signature(CallConv::Tail, &[I64, I64], &[I32])
}

/// Takes the system and keeps every register, so that a possible miss costs a hit nothing.
fn miss_signature() -> Signature {
    signature(CallConv::PreserveAll, &[I64], &[])
}

fn host_isa() -> Option<OwnedTargetIsa> {
    if !cfg!(all(target_pointer_width = "64", target_endian = "little")) {
        return None;
    }
    let mut flags = settings::builder();
    // The emitter leaves out dead work itself, and the optimiser costs about as much time as it wins.
    flags.set("opt_level", "none").ok()?;
    flags.set("enable_verifier", if cfg!(debug_assertions) { "true" } else { "false" }).ok()?;
    flags.set("preserve_frame_pointers", "true").ok()?;
    flags.set("unwind_info", "false").ok()?;
    cranelift_native::builder().ok()?.finish(settings::Flags::new(flags)).ok()
}

/// Compiles the function that `body` writes, given its arguments.
fn build(
    isa: &OwnedTargetIsa,
    signature: Signature,
    body: impl FnOnce(&mut FunctionBuilder, &[Value]),
) -> Option<Code> {
    let mut module = JITModule::new(JITBuilder::with_isa(isa.clone(), default_libcall_names()));
    let id = module.declare_anonymous_function(&signature).ok()?;
    let (mut context, mut scratch) = (Context::new(), FunctionBuilderContext::new());
    context.func.signature = signature;
    let mut builder = FunctionBuilder::new(&mut context.func, &mut scratch);
    let entry = builder.create_block();
    builder.append_block_params_for_function_params(entry);
    builder.switch_to_block(entry);
    builder.seal_block(entry);
    let arguments = builder.block_params(entry).to_vec();
    body(&mut builder, &arguments);
    builder.seal_all_blocks();
    builder.finalize(isa.frontend_config());

    let defined = module.define_function(id, &mut context);
    debug_assert!(defined.is_ok(), "the emitter wrote bad code: {defined:?}");
    let ready = defined.is_ok() && module.finalize_definitions().is_ok();
    let address = ready.then(|| module.get_finalized_function(id).expose_provenance());
    let memory = Executable::new(module);
    let size = context.compiled_code()?.code_buffer().len().next_multiple_of(4096);
    Some(Code { address: address?, size, _memory: memory })
}

/// Ends a function with a call that passes on its arguments and results.
fn forward(builder: &mut FunctionBuilder, callee: Signature, address: Value, arguments: &[Value]) {
    let callee = builder.import_signature(callee);
    let call = builder.ins().call_indirect(callee, address, arguments);
    let results = builder.inst_results(call).to_vec();
    builder.ins().return_(&results);
}

impl Compiler {
    /// The compiler, unless this host cannot have one.
    pub fn get() -> Option<&'static Self> {
        static COMPILER: LazyLock<Option<Compiler>> = LazyLock::new(Compiler::new);
        COMPILER.as_ref()
    }

    fn new() -> Option<Self> {
        let isa = host_isa()?;
        let host = isa.default_call_conv();
        let gateway = build(&isa, signature(host, &[I64, I64, I64], &[I32]), |builder, arguments| {
            forward(builder, region_signature(), arguments[2], &arguments[..2]);
        })?;
        let refill = build(&isa, miss_signature(), |builder, arguments| {
            let address = builder.ins().iconst(I64, runtime::refill as *const () as i64);
            forward(builder, signature(host, &[I64], &[]), address, arguments);
        })?;
        let miss = build(&isa, miss_signature(), |builder, arguments| {
            let callee = builder.import_signature(miss_signature());
            emit_miss_handler(builder, arguments[0], (callee, refill.address));
        })?;
        Some(Self { isa, gateway, miss, _refill: refill })
    }

    pub fn gateway(&self) -> *const () {
        std::ptr::with_exposed_provenance(self.gateway.address)
    }

    pub fn compile(&self, plan: &Plan) -> Option<Code> {
        build(&self.isa, region_signature(), |builder, arguments| {
            let interpret = signature(self.isa.default_call_conv(), &[I64, I64, I64], &[I64]);
            let callees = Callees {
                region: builder.import_signature(region_signature()),
                miss: (builder.import_signature(miss_signature()), self.miss.address),
                interpret: (builder.import_signature(interpret), runtime::interpret as *const () as usize),
            };
            emit(builder, plan, callees, arguments[0], arguments[1]);
        })
    }
}
