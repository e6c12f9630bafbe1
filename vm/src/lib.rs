//! An i686 computer with ECC memory, exact to the instruction.
