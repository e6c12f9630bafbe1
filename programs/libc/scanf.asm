; scanf and its kin. EBX is the stream, and ESI the format.

%include "libc.inc"
extern stdin, strlen, __peek, __read_count, __read_length
extern __string_stream, __skip_spaces, __look, __take, __scan_integer, __scan_float

function scanf, .format, .arguments
        lea     eax, [ebp + .arguments]
        invoke  vfscanf, [stdin], [ebp + .format], eax
        return

function fscanf, .stream, .format, .arguments
        lea     eax, [ebp + .arguments]
        invoke  vfscanf, [ebp + .stream], [ebp + .format], eax
        return

function sscanf, .text, .format, .arguments
        lea     eax, [ebp + .arguments]
        invoke  vsscanf, [ebp + .text], [ebp + .format], eax
        return

; The names that GCC's output calls them by.
alias __isoc99_scanf, scanf
alias __isoc99_fscanf, fscanf
alias __isoc99_sscanf, sscanf

function vscanf, .format, .arguments
        invoke  vfscanf, [stdin], [ebp + .format], [ebp + .arguments]
        return

function vsscanf, .text, .format, .arguments
        sub     esp, FILE_size
        mov     ebx, esp
        invoke  strlen, [ebp + .text]
        mov     edx, eax
        mov     eax, [ebp + .text]
        add     edx, eax
        call    __string_stream
        invoke  vfscanf, ebx, [ebp + .format], [ebp + .arguments]
        return

constant scan_conversions               ; each letter with its routine, and for an integer its base and kind
%macro conversion 2-4 0, 0
        db      %1, %3, %4
        dd      %2
%endmacro
        conversion 'd', scan_integer, 10, SIGNED
        conversion 's', scan_string
        conversion 'c', scan_characters
        conversion 'i', scan_integer, 0, SIGNED
        conversion 'u', scan_integer, 10
        conversion 'x', scan_integer, 16
        conversion 'X', scan_integer, 16
        conversion 'p', scan_integer, 16
        conversion 'o', scan_integer, 8
        conversion 'f', scan_real
        conversion 'F', scan_real
        conversion 'e', scan_real
        conversion 'E', scan_real
        conversion 'g', scan_real
        conversion 'G', scan_real
        conversion 'a', scan_real
        conversion 'A', scan_real
        conversion '[', scan_set
.end:

function vfscanf, .stream, .format, .arguments
        locals  .assigned, .sizes, .target, .stores
        mov     eax, [ebp + .arguments]
        mov     [ebp + .target], eax
        mov     ebx, [ebp + .stream]
        mov     esi, [ebp + .format]
        xor     eax, eax
        mov     [ebp + .assigned], eax
        mov     [ebx + FILE.taken], eax
.next:  movzx   ecx, byte [esi]
        inc     esi
        test    ecx, ecx
        jz      .done
        cmp     ecx, '%'
        je      .convert
        cmp     ecx, ' '
        je      .spaces
        mov     eax, ecx
        within  eax, 9, 13
        jnc     .match
.spaces:
        call    __skip_spaces
        jmp     .next
.percent:
        call    __skip_spaces
        mov     ecx, '%'
.match: call    __peek
        cmp     eax, EOF
        je      .at_end
        cmp     eax, ecx
        jne     .done
        call    __take
        jmp     .next

.convert:
        cmp     byte [esi], '%'
        lea     esi, [esi + 1]
        je      .percent
        xor     edi, edi                ; where the result goes; after * that is nowhere
        mov     [ebp + .stores], edi
        cmp     byte [esi - 1], '*'
        je      .width
        dec     esi
        mov     edi, [ebp + .target]
        mov     edi, [edi]
        add     dword [ebp + .target], 4
        inc     dword [ebp + .stores]
.width: call    __read_count
        test    ecx, ecx
        jnz     .length
        dec     ecx                     ; no width is no limit
.length:
        mov     [ebx + FILE.room], ecx
        call    __read_length
        mov     [ebp + .sizes], eax
        lodsb
        cmp     al, 'n'
        je      .count
        mov     edx, scan_conversions
.find:  cmp     al, [edx]
        je      .found
        add     edx, 7
        cmp     edx, scan_conversions.end
        jb      .find
        jmp     .done
.found: cmp     al, 'c'
        je      .text
        cmp     al, '['
        je      .text
        call    __skip_spaces
        cmp     byte [edx], 's'
        jne     .look
.text:  cmp     edi, [ebp + .stores]    ; glibc gives up at a null pointer for text, but writes a number there
        jb      .done
.look:  call    __peek
        cmp     eax, EOF
        je      .at_end
        mov     eax, [ebp + .sizes]
        push    edi
        call    [edx + 3]
        pop     edi
        jc      .done
        mov     eax, [ebp + .stores]
        add     [ebp + .assigned], eax
.null:  cmp     edi, [ebp + .stores]
        jae     .next
        mov     [edi], eax              ; the argument is a null pointer: was it meant to be an address?
.count: mov     eax, [ebx + FILE.taken]
        xor     edx, edx
        movzx   ecx, byte [ebp + .sizes]
        push    edi
        call    store_integer
        pop     edi
        jmp     .null

.at_end:
        cmp     dword [ebp + .assigned], 0
        je      .leave                  ; with EOF
.done:  mov     eax, [ebp + .assigned]
.leave: return

; Stores the low ECX bytes of EDX:EAX at EDI, unless that is 0. Clears CF.
routine store_integer
        test    edi, edi
        jz      .done
.byte:  stosb
        shrd    eax, edx, 8
        shr     edx, 8
        loop    .byte
.done:  clc
        ret

; ---- Conversions. EDX is the entry of the table, AL and AH are the sizes of an integer and of a float,
; and EDI is where the result goes, or 0. Each sets CF if the input does not fit.

routine scan_integer
        push    eax
        movzx   ecx, byte [edx + 1]
        movzx   edx, byte [edx + 2]
        cmp     al, 8
        jne     .scan
        or      edx, WIDE
.scan:  call    __scan_integer
        pop     ecx
        movzx   ecx, cl
        cmp     dword [ebx + FILE.accepted], 1
        jnc     store_integer
        ret

routine scan_real
        movzx   ecx, ah
        push    ecx
        call    __scan_float
        pop     ecx
        cmp     dword [ebx + FILE.accepted], 0
        je      .discard
        test    edi, edi
        jz      .discard
        cmp     ecx, 8
        ja      .long
        je      .double
        fstp    dword [edi]
        jmp     .done
.double:
        fstp    qword [edi]
        jmp     .done
.long:  fstp    tword [edi]
        jmp     .done
.discard:
        fstp    st0
.done:  cmp     dword [ebx + FILE.accepted], 1
        ret

constant character_sets                 ; a bit for each byte
.all:   times 8 dd -1
.words: dd      ~(0b11111 << 9), ~1     ; all but tab to carriage return, and space
        times 6 dd -1

routine scan_characters
        cmp     dword [ebx + FILE.room], -1
        jne     .copy
        mov     dword [ebx + FILE.room], 1
.copy:  mov     edx, character_sets.all
        jmp     copy_members

routine scan_string
        mov     edx, character_sets.words
        jmp     copy_text

routine scan_set
        push    ebp
        mov     ebp, esp
        mov     ecx, 8
.clear: push    0
        loop    .clear
        xor     eax, eax
        mov     dl, [esi]
        cmp     dl, '^'
        jne     .add                    ; the first character is a member, even if it is ]
        inc     esi
.add:   lodsb
        cmp     al, 1
        jc      .done                   ; the format has ended
        bts     [esp], eax
.next:  cmp     byte [esi], ']'
        je      .closed
        cmp     byte [esi], '-'
        jne     .add
        movzx   ecx, byte [esi + 1]
        cmp     cl, ']'
        je      .add
        cmp     ecx, eax
        jb      .add
        inc     esi                     ; a range; .add then takes its last character
.range: bts     [esp], ecx
        dec     ecx
        cmp     ecx, eax
        jg      .range
        jmp     .add
.closed:
        inc     esi
        cmp     dl, '^'
        jne     .copy
        mov     ecx, 8
.invert:
        not     dword [esp + ecx * 4 - 4]
        loop    .invert
.copy:  mov     edx, esp
        call    copy_text
.done:  leave
        ret

; As copy_members, with a zero after them.
routine copy_text
        call    copy_members
        jc      .done
        test    edi, edi
        jz      .done
        mov     byte [edi], 0
.done:  ret

; Copies characters while they are in the set at EDX. Sets CF if there are none.
routine copy_members
        xor     ecx, ecx
.next:  call    __look
        cmp     eax, EOF
        je      .done
        bt      [edx], eax
        jnc     .done
        call    __take
        inc     ecx
        test    edi, edi
        jz      .next
        stosb
        jmp     .next
.done:  cmp     ecx, 1
        ret
