//! The standard CRCs. Their parameters come from the `crc` crate, which follows Greg Cook's
//! catalogue of parametrised CRC algorithms.

use super::Crc;
use crate::error::{Error, Result};

/// A CRC with a standard name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Preset {
    identifier: &'static str,
    crc: Crc,
    check: u128,
}

macro_rules! presets {
    ($($name:ident)*) => {
        &[$(Preset {
            identifier: stringify!($name),
            crc: Crc {
                width: crc::$name.width as u32,
                taps: crc::$name.poly as u128,
                init: crc::$name.init as u128,
                reflect_in: crc::$name.refin,
                reflect_out: crc::$name.refout,
                xor_out: crc::$name.xorout as u128,
            },
            check: crc::$name.check as u128,
        }),*]
    };
}

const PRESETS: &[Preset] = presets! {
    CRC_3_GSM CRC_3_ROHC CRC_4_G_704 CRC_4_INTERLAKEN CRC_5_EPC_C1G2 CRC_5_G_704 CRC_5_USB
    CRC_6_CDMA2000_A CRC_6_CDMA2000_B CRC_6_DARC CRC_6_G_704 CRC_6_GSM CRC_7_MMC CRC_7_ROHC CRC_7_UMTS
    CRC_8_AUTOSAR CRC_8_BLUETOOTH CRC_8_CDMA2000 CRC_8_DARC CRC_8_DVB_S2 CRC_8_GSM_A CRC_8_GSM_B
    CRC_8_HITAG CRC_8_I_432_1 CRC_8_I_CODE CRC_8_LTE CRC_8_MAXIM_DOW CRC_8_MIFARE_MAD CRC_8_NRSC_5
    CRC_8_OPENSAFETY CRC_8_ROHC CRC_8_SAE_J1850 CRC_8_SMBUS CRC_8_TECH_3250 CRC_8_WCDMA CRC_10_ATM
    CRC_10_CDMA2000 CRC_10_GSM CRC_11_FLEXRAY CRC_11_UMTS CRC_12_CDMA2000 CRC_12_DECT CRC_12_GSM
    CRC_12_UMTS CRC_13_BBC CRC_14_DARC CRC_14_GSM CRC_15_CAN CRC_15_MPT1327 CRC_16_ARC CRC_16_CDMA2000
    CRC_16_CMS CRC_16_DDS_110 CRC_16_DECT_R CRC_16_DECT_X CRC_16_DNP CRC_16_EN_13757 CRC_16_GENIBUS
    CRC_16_GSM CRC_16_IBM_3740 CRC_16_IBM_SDLC CRC_16_ISO_IEC_14443_3_A CRC_16_KERMIT CRC_16_LJ1200
    CRC_16_M17 CRC_16_MAXIM_DOW CRC_16_MCRF4XX CRC_16_MODBUS CRC_16_NRSC_5 CRC_16_OPENSAFETY_A
    CRC_16_OPENSAFETY_B CRC_16_PROFIBUS CRC_16_RIELLO CRC_16_SPI_FUJITSU CRC_16_T10_DIF CRC_16_TELEDISK
    CRC_16_TMS37157 CRC_16_UMTS CRC_16_USB CRC_16_XMODEM CRC_17_CAN_FD CRC_21_CAN_FD CRC_24_BLE
    CRC_24_FLEXRAY_A CRC_24_FLEXRAY_B CRC_24_INTERLAKEN CRC_24_LTE_A CRC_24_LTE_B CRC_24_OPENPGP
    CRC_24_OS_9 CRC_30_CDMA CRC_31_PHILIPS CRC_32_AIXM CRC_32_AUTOSAR CRC_32_BASE91_D CRC_32_BZIP2
    CRC_32_CD_ROM_EDC CRC_32_CKSUM CRC_32_ISCSI CRC_32_ISO_HDLC CRC_32_JAMCRC CRC_32_MEF CRC_32_MPEG_2
    CRC_32_XFER CRC_40_GSM CRC_64_ECMA_182 CRC_64_GO_ISO CRC_64_MS CRC_64_NVME CRC_64_REDIS CRC_64_WE
    CRC_64_XZ CRC_82_DARC
};

/// Everyday names, and the presets that they stand for.
const ALIASES: &[(&str, &str)] = &[
    ("CRC-8", "CRC-8/SMBUS"),
    ("CRC-12", "CRC-12/DECT"),
    ("CRC-16", "CRC-16/ARC"),
    ("CCITT", "CRC-16/KERMIT"),
    ("CRC-CCITT", "CRC-16/KERMIT"),
    ("CRC-16/CCITT", "CRC-16/KERMIT"),
    ("CCITT-FALSE", "CRC-16/IBM-3740"),
    ("CRC-16/CCITT-FALSE", "CRC-16/IBM-3740"),
    ("CRC-16/X-25", "CRC-16/IBM-SDLC"),
    ("XMODEM", "CRC-16/XMODEM"),
    ("MODBUS", "CRC-16/MODBUS"),
    ("CRC-32", "CRC-32/ISO-HDLC"),
    ("CRC-32C", "CRC-32/ISCSI"),
    ("CRC-64", "CRC-64/ECMA-182"),
];

/// A name without its case and punctuation.
fn key(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).map(|c| c.to_ascii_uppercase()).collect()
}

impl Preset {
    /// Every preset, narrowest first.
    pub const ALL: &'static [Self] = PRESETS;

    /// Finds a preset by its name or an everyday one such as `CRC-32`, ignoring case and punctuation.
    pub fn named(name: &str) -> Result<Self> {
        let given = key(name);
        let wanted =
            ALIASES.iter().find(|(alias, _)| key(alias) == given).map_or(given, |(_, full)| key(full));
        Self::ALL.iter().find(|preset| key(preset.identifier) == wanted).copied().ok_or_else(|| {
            let similar = Self::ALL.iter().filter(|preset| key(preset.identifier).contains(&wanted));
            let mut names: Vec<String> = similar.take(6).map(Self::name).collect();
            if names.is_empty() {
                names = ["CRC-12", "CRC-16", "CCITT", "CRC-32"].map(String::from).into();
            }
            Error::Parameter(format!("`{name}` is not a CRC preset; try {}", names.join(", ")))
        })
    }

    /// The catalogue's name, such as `CRC-32/ISO-HDLC`.
    pub fn name(&self) -> String {
        self.identifier.replacen('_', "-", 1).replacen('_', "/", 1).replace('_', "-")
    }

    /// The CRC itself.
    pub const fn crc(&self) -> Crc {
        self.crc
    }

    /// The catalogue's CRC of the text `123456789`.
    pub const fn check(&self) -> u128 {
        self.check
    }
}
