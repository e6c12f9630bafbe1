; Roots, remainders and rounding.

%include "libc.inc"
%include "math.inc"

math_function fabs, 1, absolute_value
math_function sqrt, 1, square_root, IN_53_BITS
math_function hypot, 2, hypotenuse
math_function fmod, 2, modulo
math_function floor, 1, whole_number, DOWN
math_function ceil, 1, whole_number, UP
math_function trunc, 1, whole_number, TO_ZERO
math_function round, 1, round_half_away, TO_ZERO

routine absolute_value
        fabs
        ret

routine square_root
        fsqrt
        ret

routine hypotenuse
        fmul    st0, st0                ; in 80 bits, the square of a double cannot overflow
        fxch
        fmul    st0, st0
        faddp
        fsqrt
        ret

routine modulo
        fxch
.again: fprem                           ; each round removes up to 63 bits
        fnstsw  ax
        sahf
        jp      .again
        fstp    st1
        ret

routine whole_number
        frndint
        ret

routine round_half_away
        classify
        push    __float32__(0.5)
        test    al, SIGN_BIT
        jz      .add
        bts     dword [esp], 31
.add:   fadd    dword [esp]
        pop     eax
        frndint
        ret
