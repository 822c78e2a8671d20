//! Application certificates: reading anyone's, and making our own.

use std::fs;
use std::path::{Path, PathBuf};

use base64::prelude::{BASE64_STANDARD, Engine};
use jiff::Timestamp;
use opcua_crypto::{PrivateKey, X509, X509Data};
use opcua_types::{ApplicationDescription, ApplicationType, ByteString, StatusCode};

use crate::{Fault, PRODUCT, PRODUCT_URI};

const CERTIFICATE: &str = "certificate.der";
const KEY: &str = "key.pem";
/// A plant must not stop because nobody remembered to renew it.
const VALID_DAYS: u32 = 20 * 365;
/// The identifier of the extension for alternative names, and the tag of a URI among them.
const ALTERNATIVE_NAMES: [u8; 5] = [6, 3, 0x55, 0x1D, 0x11];
const URI_TAG: u8 = 0x86;

#[derive(Clone, Debug)]
pub struct Certificate {
    pub(crate) x509: X509,
    pub(crate) der: Vec<u8>,
}

/// The tag and content of the first DER element, and what follows it.
fn element(bytes: &[u8]) -> Option<(u8, &[u8], &[u8])> {
    let (&[tag, first], rest) = bytes.split_first_chunk()?;
    let (length, rest) = match first {
        0..=0x7F => (first.into(), rest),
        0x81..=0x83 => {
            let (digits, rest) = rest.split_at_checked((first & 3).into())?;
            (digits.iter().fold(0, |sum, &digit| sum << 8 | usize::from(digit)), rest)
        }
        _ => return None,
    };
    let (content, rest) = rest.split_at_checked(length)?;
    Some((tag, content, rest))
}

impl Certificate {
    /// DER, of which the first of a chain is taken, or PEM.
    pub fn parse(bytes: &[u8]) -> Result<Self, Fault> {
        let first = element(bytes).map_or(bytes, |(.., rest)| &bytes[..bytes.len() - rest.len()]);
        let x509 = X509::from_der(first).or_else(|_| X509::from_pem(bytes)).ok();
        let rsa = x509.filter(|x509| x509.public_key().is_ok());
        rsa.and_then(|x509| Some(Self { der: x509.to_der().ok()?, x509 })).ok_or_else(|| {
            Fault::new(StatusCode::BadCertificateInvalid, "it is no certificate with an RSA key")
        })
    }

    /// SHA-1, as other OPC UA programs show it.
    pub fn thumbprint(&self) -> String {
        self.x509.thumbprint().as_hex_string()
    }

    pub fn subject(&self) -> String {
        crate::fault::printable(&self.x509.subject_name())
    }

    pub fn application_uri(&self) -> Option<String> {
        let at = self.der.windows(5).position(|bytes| bytes == ALTERNATIVE_NAMES)?;
        let (tag, content, rest) = element(&self.der[at + 5..])?;
        // A flag may stand before the names.
        let (_, mut names, _) = element(if tag == 1 { element(rest)?.1 } else { content })?;
        loop {
            match element(names)? {
                (URI_TAG, uri, _) => {
                    return Some(crate::fault::printable(&String::from_utf8_lossy(uri)));
                }
                (.., rest) => names = rest,
            }
        }
    }

    pub fn valid_until(&self) -> Option<Timestamp> {
        Timestamp::from_second(self.x509.not_after().ok()?.timestamp()).ok()
    }

    pub(crate) fn bytes(&self) -> ByteString {
        ByteString::from(&self.der)
    }
}

/// Our certificate with its key.
pub(crate) struct Own {
    pub(crate) certificate: Certificate,
    pub(crate) key: PrivateKey,
    pub(crate) file: PathBuf,
}

impl Own {
    /// Makes one if the folder is not there, which takes a moment.
    pub(crate) fn in_folder(folder: &Path, role: &str, names: Vec<String>) -> Result<Self, Fault> {
        let unusable = |file: &Path, cause: &dyn std::fmt::Display| {
            Fault::local(format!(
                "{} cannot be used: {cause}; mend it, or delete its folder to have a new one made",
                file.display()
            ))
        };
        // Another process may have been quicker, which does as well.
        if !folder.exists()
            && let Err(cause) = make(folder, role, names)
            && !folder.exists()
        {
            return Err(Fault::local(format!("{} cannot be made: {cause}", folder.display())));
        }
        let (file, key_file) = (folder.join(CERTIFICATE), folder.join(KEY));
        let read = |file: &Path| fs::read(file).map_err(|cause| unusable(file, &cause));
        let certificate = Certificate::parse(&read(&file)?).map_err(|why| unusable(&file, &why))?;
        let key = PrivateKey::from_pem(&read(&key_file)?)
            .map_err(|_| unusable(&key_file, &"it is no RSA key in PEM form"))?;
        Ok(Self { certificate, key, file })
    }

    pub(crate) fn description(own: Option<&Self>, kind: ApplicationType) -> ApplicationDescription {
        let uri = own.and_then(|own| own.certificate.application_uri());
        ApplicationDescription {
            application_uri: uri.as_deref().unwrap_or(PRODUCT_URI).into(),
            product_uri: PRODUCT_URI.into(),
            application_name: PRODUCT.into(),
            application_type: kind,
            ..Default::default()
        }
    }
}

fn make(
    folder: &Path,
    role: &str,
    mut names: Vec<String>,
) -> Result<(), Box<dyn std::error::Error>> {
    let mut machine = opcua_crypto::hostname().unwrap_or_default();
    machine.retain(|c| c.is_ascii_alphanumeric() || matches!(c, '-' | '.'));
    let machine = if machine.is_empty() { "localhost".to_owned() } else { machine };
    names.extend([&machine, "localhost", "127.0.0.1", "::1"].map(str::to_owned));
    names.sort();
    names.dedup();
    let uri = format!("urn:{machine}:mimicboard:{role}");
    let (x509, key) = X509::cert_and_pkey(&X509Data {
        key_size: 2048,
        common_name: format!("{PRODUCT} {role} on {machine}"),
        organization: PRODUCT.to_owned(),
        organizational_unit: String::new(),
        country: String::new(),
        state: String::new(),
        alt_host_names: X509Data::alt_host_names(&uri, Some(names), false, false, false),
        certificate_duration_days: VALID_DAYS,
    })?;
    let digits =
        BASE64_STANDARD.encode(key.to_der().map_err(|cause| cause.to_string())?.as_bytes());
    let lines: Vec<_> = digits.as_bytes().chunks(64).map(String::from_utf8_lossy).collect();
    let pem =
        format!("-----BEGIN PRIVATE KEY-----\n{}\n-----END PRIVATE KEY-----\n", lines.join("\n"));
    // Both files appear together, or neither does.
    let parent = folder.parent().unwrap_or(folder);
    fs::create_dir_all(parent)?;
    let fresh = tempfile::tempdir_in(parent)?;
    crate::vault::write(&fresh.path().join(KEY), pem.as_bytes())?;
    crate::vault::write(&fresh.path().join(CERTIFICATE), &x509.to_der()?)?;
    Ok(fs::rename(fresh.path(), folder)?)
}
