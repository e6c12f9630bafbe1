; Reads the first ATA disk by polling, and tries again when a sector fails its CRC.

ATA_DATA        equ 0x1F0
ATA_COUNT       equ 0x1F2
ATA_LBA         equ 0x1F3               ; three ports, lowest byte first
ATA_DRIVE       equ 0x1F6
ATA_COMMAND     equ 0x1F7               ; reads as the status
ATA_CONTROL     equ 0x3F6

ATA_READ        equ 0x20
ATA_ERROR       equ 0x01                ; status bits
ATA_HAS_DATA    equ 0x08
ATA_BUSY        equ 0x80
DISK_ATTEMPTS   equ 3

section .text
; Reads the page that starts at sector EAX to address EDI. Sets the carry flag on failure.
read_page:
        pushad
        mov     ecx, SECTORS_PER_PAGE
.next:  call    read_sector
        jc      .done
        inc     eax
        lea     edi, [edi + SECTOR_SIZE]
        loop    .next
.done:  popad
        ret

; Reads sector EAX to address EDI. Sets the carry flag if every attempt failed.
read_sector:
        push    ecx
        mov     ecx, DISK_ATTEMPTS
.again: call    try_sector
        jnc     .done
        log     `kernel: disk error in sector %d\n`, eax
        loop    .again
.done:  pop     ecx
        ret

; One attempt at the same.
try_sector:
        pushad
        mov     ebx, eax
        out_byte ATA_CONTROL, 0x02      ; no interrupts
        out_byte ATA_DRIVE, 0xE0        ; the first drive, addressed by sector number
        out_byte ATA_COUNT, 1
        out_byte ATA_LBA, bl
        out_byte ATA_LBA + 1, bh
        shr     ebx, 16
        out_byte ATA_LBA + 2, bl
        out_byte ATA_COMMAND, ATA_READ
.busy:  in      al, dx
        cmp     al, 0xFF                ; an empty bus, which would look busy for ever
        je      .failed
        test    al, ATA_BUSY
        jnz     .busy
        and     al, ATA_ERROR | ATA_HAS_DATA
        cmp     al, ATA_HAS_DATA
        jne     .failed
        mov     dx, ATA_DATA
        mov     ecx, SECTOR_SIZE / 2
        rep insw
        popad
        clc
        ret
.failed:
        popad
        stc
        ret
