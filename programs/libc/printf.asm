; printf and its kin. Floating-point conversions are in printf_float.asm.

%include "libc.inc"
%include "printf.inc"
global __put, __put_cased, __put_digit, __put_field, __put_text_field, __set_sign, __add_to_prefix
extern stdout, strnlen, __write, __read_count, __read_length, __print_float

function printf, .format, .arguments
        lea     eax, [ebp + .arguments]
        invoke  vfprintf, [stdout], [ebp + .format], eax
        return

function fprintf, .stream, .format, .arguments
        lea     eax, [ebp + .arguments]
        invoke  vfprintf, [ebp + .stream], [ebp + .format], eax
        return

function sprintf, .buffer, .format, .arguments
        lea     eax, [ebp + .arguments]
        invoke  vsnprintf, [ebp + .buffer], -1, [ebp + .format], eax
        return

function snprintf, .buffer, .size, .format, .arguments
        lea     eax, [ebp + .arguments]
        invoke  vsnprintf, [ebp + .buffer], [ebp + .size], [ebp + .format], eax
        return

function vprintf, .format, .arguments
        invoke  vfprintf, [stdout], [ebp + .format], [ebp + .arguments]
        return

function vsprintf, .buffer, .format, .arguments
        invoke  vsnprintf, [ebp + .buffer], -1, [ebp + .format], [ebp + .arguments]
        return

function vfprintf, .stream, .format, .arguments
        sub     esp, JOB_size
        mov     ebx, esp
        mov     eax, [ebp + .stream]
        test    eax, [eax]              ; a null stream faults here, as it does in glibc
        mov     [ebx + JOB.stream], eax
        call    reset_buffer
        mov     esi, [ebp + .format]
        mov     eax, [ebp + .arguments]
        call    print_format
        call    flush_buffer
        mov     eax, [ebx + JOB.count]
        or      eax, [ebx + JOB.failed]
        return

function vsnprintf, .buffer, .size, .format, .arguments
        sub     esp, JOB_size
        mov     ebx, esp
        mov     dword [ebx + JOB.stream], 0
        mov     eax, [ebp + .buffer]
        mov     ecx, [ebp + .size]
        sub     ecx, 1                  ; one byte is for the final zero
        jnc     .print
        lea     eax, [ebx + JOB.buffer] ; not even that fits, so it goes elsewhere
        xor     ecx, ecx
.print: mov     [ebx + JOB.next], eax
        mov     [ebx + JOB.room], ecx
        mov     esi, [ebp + .format]
        mov     eax, [ebp + .arguments]
        call    print_format
        mov     eax, [ebx + JOB.next]
        mov     byte [eax], 0
        mov     eax, [ebx + JOB.count]
        or      eax, [ebx + JOB.failed]
        return

; ---- Characters. These routines change no register but EAX.

routine flush_buffer
        pushad
        lea     esi, [ebx + JOB.buffer]
        mov     ecx, [ebx + JOB.next]
        sub     ecx, esi
        call    reset_buffer
        lea     edi, [ebx + JOB.failed]
        mov     ebx, [ebx + JOB.stream]
        call    __write
        sbb     eax, eax
        or      [edi], eax
        popad
        ret

routine reset_buffer
        lea     eax, [ebx + JOB.buffer]
        mov     [ebx + JOB.next], eax
        mov     dword [ebx + JOB.room], JOB_size - JOB.buffer
        ret

; Prints AL, and keeps EAX too.
routine __put
        inc     dword [ebx + JOB.count]
        test    byte [ebx + JOB.flags], MEASURING
        jnz     .done
        cmp     dword [ebx + JOB.room], 0
        jne     .store
        cmp     dword [ebx + JOB.stream], 0
        je      .done
        call    flush_buffer
.store: push    edi
        mov     edi, [ebx + JOB.next]
        stosb
        mov     [ebx + JOB.next], edi
        dec     dword [ebx + JOB.room]
        pop     edi
.done:  ret

; Prints the letter AL in the case of the conversion.
routine __put_cased
        xor     al, [ebx + JOB.case]
        jmp     __put

; Prints the digit whose value is AL.
routine __put_digit
        add     al, '0'
        cmp     al, '9'
        jbe     __put
        add     al, 'a' - '9' - 1
        jmp     __put_cased

; ---- Fields: a prefix and a body, padded to the width.

; Begins the prefix with the sign of a number. CF says that it is negative.
routine __set_sign
        mov     al, '-'
        jc      .set
        mov     al, '+'
        test    byte [ebx + JOB.flags], PLUS
        jnz     .set
        mov     al, ' '
        test    byte [ebx + JOB.flags], SPACE
        jz      .done
.set:   mov     [ebx + JOB.prefix], al
.done:  ret

; Adds a zero and the letter AL to the prefix.
routine __add_to_prefix
        xor     al, [ebx + JOB.case]
        mov     ah, al
        mov     al, '0'
        cmp     byte [ebx + JOB.prefix], 0
        jne     .after_sign
        mov     [ebx + JOB.prefix], ax
        ret
.after_sign:
        mov     [ebx + JOB.prefix + 1], ax
        ret

routine put_prefix
        mov     eax, [ebx + JOB.prefix]
.next:  test    al, al
        jz      .done
        call    __put
        shr     eax, 8
        jmp     .next
.done:  ret

; Fills what is left of the width with AL.
routine pad
        cmp     dword [ebx + JOB.width], 0
        jle     .done
        call    __put
        dec     dword [ebx + JOB.width]
        jmp     pad
.done:  ret

; Prints a field whose body the routine EDX prints. To learn its length, that is first run with no output.
routine __put_field
        cmp     dword [ebx + JOB.width], 0
        je      .prefix
        push    dword [ebx + JOB.count]
        or      byte [ebx + JOB.flags], MEASURING
        call    put_prefix
        call    .body
        and     byte [ebx + JOB.flags], ~MEASURING
        mov     eax, [ebx + JOB.count]
        pop     dword [ebx + JOB.count]
        sub     eax, [ebx + JOB.count]
        sub     [ebx + JOB.width], eax
        test    byte [ebx + JOB.flags], LEFT | ZEROS
        jnz     .prefix
        mov     al, ' '
        call    pad
.prefix:
        call    put_prefix
        test    byte [ebx + JOB.flags], LEFT
        jnz     .rest
        mov     al, '0'
        call    pad
.rest:  call    .body
        mov     al, ' '
        jmp     pad
.body:  pushad
        call    edx
        popad
        ret

; Prints the ECX characters at ESI as a field.
routine __put_text_field
        and     byte [ebx + JOB.flags], ~ZEROS
        mov     edx, .body
        jmp     __put_field
.body:  jecxz   .done
.next:  lodsb
        call    __put
        loop    .next
.done:  ret

; ---- The format.

constant flag_letters
        db      "-+ #0'"
.end:

constant conversions                    ; each letter with its routine, and for an integer its base
%macro conversion 2-3 0
        db      %1, %3
        dd      %2
%endmacro
        conversion 'd', print_signed, 10
        conversion 's', print_string
        conversion 'c', print_character
        conversion 'i', print_signed, 10
        conversion 'u', print_unsigned, 10
        conversion 'x', print_unsigned, 16
        conversion 'X', print_unsigned, 16
        conversion 'o', print_unsigned, 8
        conversion 'b', print_unsigned, 2
        conversion 'B', print_unsigned, 2
        conversion 'p', print_pointer, 16
        conversion 'f', __print_float
        conversion 'F', __print_float
        conversion 'e', __print_float
        conversion 'E', __print_float
        conversion 'g', __print_float
        conversion 'G', __print_float
        conversion 'a', __print_float
        conversion 'A', __print_float
        conversion 'n', store_count
        conversion '%', __put
.end:

; Prints the format at ESI with the arguments at EAX.
routine print_format
        mov     [ebx + JOB.arguments], eax
        xor     eax, eax
        mov     [ebx + JOB.count], eax
        mov     [ebx + JOB.failed], eax
        mov     [ebx + JOB.flags], eax
.next:  lodsb
        test    al, al
        jz      .done
        cmp     al, '%'
        je      .convert
.plain: call    __put
        jmp     .next
.convert:
        push    esi
        call    read_conversion
        pop     edi
        test    al, al
        jz      .unfinished
        mov     edx, conversions
.find:  cmp     al, [edx]
        je      .found
        add     edx, 6
        cmp     edx, conversions.end
        jb      .find
        mov     esi, edi                ; it means nothing, so it is printed as it stands
        mov     al, '%'
        jmp     .plain
.found: movzx   ecx, byte [edx + 1]
        pushad
        call    [edx + 2]
        popad
        jmp     .next
.unfinished:
        or      dword [ebx + JOB.failed], -1
.done:  ret

; Reads what follows a % into the job, and gives its last character in AL.
routine read_conversion
        xor     edx, edx
        mov     [ebx + JOB.prefix], edx
.flag:  lodsb
        mov     edi, flag_letters
        mov     ecx, flag_letters.end - flag_letters
        repne   scasb
        jne     .width
        sub     edi, flag_letters + 1
        bts     edx, edi
        jmp     .flag
.width: dec     esi
        call    .amount
        test    ecx, ecx
        jns     .precision
        neg     ecx
        or      edx, LEFT
.precision:
        mov     [ebx + JOB.flags], edx
        mov     [ebx + JOB.width], ecx
        or      ecx, -1
        cmp     byte [esi], '.'
        jne     .length
        inc     esi
        call    .amount
.length:
        mov     [ebx + JOB.precision], ecx
        call    __read_length
        mov     [ebx + JOB.integer_size], ax
        lodsb
        mov     dl, al
        or      dl, 'a' - 'A'
        mov     [ebx + JOB.letter], dl
        xor     dl, al
        mov     [ebx + JOB.case], dl
        ret
.amount:
        cmp     byte [esi], '*'
        jne     __read_count
        inc     esi
        next_argument ecx
        ret

; ---- Conversions. They may change any register but EBX.

constant null_texts
.string:  db    "(null)"
.pointer: db    "(nil)"

routine print_character
        mov     esi, [ebx + JOB.arguments]
        next_argument eax
        mov     ecx, 1
        jmp     __put_text_field

routine print_string
        next_argument esi
        test    esi, esi
        jz      .null
        invoke  strnlen, esi, [ebx + JOB.precision]
        mov     ecx, eax
        jmp     __put_text_field
.null:  mov     esi, null_texts.string
        mov     ecx, 6
        cmp     [ebx + JOB.precision], ecx
        jae     __put_text_field
        xor     ecx, ecx                ; all of it or nothing
        jmp     __put_text_field

routine store_count
        next_argument edi
        push    0
        push    dword [ebx + JOB.count]
        mov     esi, esp
        movzx   ecx, byte [ebx + JOB.integer_size]
        rep     movsb
        add     esp, 8
        ret

routine print_pointer
        next_argument esi
        test    esi, esi
        jz      .null
        xor     edi, edi
        mov     byte [ebx + JOB.letter], 'x'
        or      byte [ebx + JOB.flags], ALTERNATE       ; which also clears CF
        call    __set_sign
        jmp     print_integer
.null:  mov     esi, null_texts.pointer
        mov     ecx, 5
        jmp     __put_text_field

routine print_signed
        next_argument eax
        cmp     byte [ebx + JOB.integer_size], 2
        ja      .extend
        cwde
        je      .extend
        movsx   eax, al
.extend:
        cdq
        cmp     byte [ebx + JOB.integer_size], 8
        jne     .sign
        next_argument edx
.sign:  mov     esi, eax
        mov     edi, edx
        bt      edi, 31
        call    __set_sign
        test    edi, edi
        jns     print_integer
        not     edi
        neg     esi
        sbb     edi, -1
        jmp     print_integer

routine print_unsigned
        next_argument esi
        xor     edi, edi
        cmp     byte [ebx + JOB.integer_size], 2
        ja      .wide
        movzx   esi, si
        je      print_integer
        and     esi, 0xFF
.wide:  cmp     byte [ebx + JOB.integer_size], 8
        jne     print_integer
        next_argument edi
        jmp     print_integer

; Prints EDI:ESI in base ECX. Division gives the last digit first, so the digits wait on the stack.
routine print_integer
        mov     ebp, esp
.divide:
        mov     eax, edi
        or      eax, esi
        jz      .count
        xor     edx, edx
        mov     eax, edi
        div     ecx
        mov     edi, eax
        mov     eax, esi
        div     ecx
        mov     esi, eax
        push    edx
        jmp     .divide
.count: mov     esi, esp
        mov     eax, ebp
        sub     eax, esp
        shr     eax, 2
        mov     edi, 1                  ; the least number of digits
        cmp     dword [ebx + JOB.precision], 0
        jl      .zeros
        mov     edi, [ebx + JOB.precision]
        and     byte [ebx + JOB.flags], ~ZEROS
.zeros: sub     edi, eax
        test    byte [ebx + JOB.flags], ALTERNATE
        jz      .print
        cmp     ecx, 8
        je      .octal
        cmp     ecx, 10
        je      .print
        test    eax, eax
        jz      .print
        mov     al, [ebx + JOB.letter]
        call    __add_to_prefix
        jmp     .print
.octal: test    edi, edi
        jg      .print
        mov     edi, 1
.print: mov     edx, .body
        call    __put_field
        mov     esp, ebp
        ret
.body:  dec     edi                     ; EDI zeros, then the digits from ESI to EBP
        js      .digit
        mov     al, '0'
        call    __put
        jmp     .body
.digit: cmp     esi, ebp
        je      .done
        lodsd
        call    __put_digit
        jmp     .digit
.done:  ret
