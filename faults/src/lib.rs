//! Seeded fault injection and fault campaigns for the Syndrome virtual machine.
