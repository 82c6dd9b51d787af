//! Clients that are turned away at the client port.

use serde_json::json;

use super::script::{Log, REFUSED, causes_with, founders, has_nothing_ongoing, leads_with, result};

const CROWDED: &str = "Too many connections from /10.0.0.9 - max is 60";
const NETTY: &str = "io.netty.handler.codec.DecoderException: ";

#[test]
fn the_limit_on_connections_in_each_wording() {
    let accepting = format!("Error accepting new connection: {CROWDED}");
    let forms = [
        CROWDED.to_owned(),
        "Too many connections 501 - max is 500".to_owned(),
        format!("[7 times] {accepting}"),
        format!("Message:{accepting} Value:null"),
        format!("[7 times] Message: {accepting}"),
        accepting,
    ];
    for form in forms {
        let result = result(&[Log::new(2).warn(&form, "")]);
        assert!(
            leads_with(&result, "out-of-resources", &[2], true).contains("limit on connections"),
            "{form}"
        );
        assert_eq!(result["diagnosis"].as_array().unwrap().len(), 1);
    }
    let full = Log::new(2).warn("Message:Error accepting new connection: Too many open files Value:null", "");
    assert!(leads_with(&result(&[full]), "out-of-resources", &[2], true).contains("file handles"));
}

#[test]
fn each_mismatch_of_tls_is_told_apart() {
    let hello = 0x1603_0300;
    let forms = [
        ("Exception caught", format!("{NETTY}javax.net.ssl.SSLHandshakeException: Empty chain"), "handshake"),
        (
            "Exception caught",
            format!("{NETTY}io.netty.handler.ssl.NotSslRecordException: not an SSL/TLS record: 0000"),
            "speaks no TLS",
        ),
        ("Close of session 0x0", format!("java.io.IOException: Len error {hello}"), "speaks TLS"),
        (&format!("Exception causing close of session 0x0: Len error {hello}"), String::new(), "speaks TLS"),
    ];
    for (message, trace, words) in forms {
        let result = result(&[Log::new(1).warn(message, &trace)]);
        assert!(leads_with(&result, "auth-failed", &[1], true).contains(words), "{trace}");
        assert_eq!(result["diagnosis"].as_array().unwrap().len(), 1);
    }
    let probed =
        Log::new(1).warn("Exception caught", &format!("{NETTY}java.io.IOException: Connection reset"));
    assert_eq!(result(&[probed])["diagnosis"], json!([]));
}

#[test]
fn only_refusals_that_go_on_are_ongoing() {
    let refuses = |times: u64, end: u64| {
        let [one, two, three] = founders();
        let one = (0..times).fold(one.at(10), |log, _| log.warn(CROWDED, ""));
        result(&[one.at(end).info("Processing srvr command from /127.0.0.1:1"), two, three])
    };
    leads_with(&refuses(9, 20), "out-of-resources", &[1], true);
    has_nothing_ongoing(&refuses(1, 20));
    has_nothing_ongoing(&refuses(9, 900));
}

#[test]
fn a_clients_handshake_hides_no_trouble_between_the_servers() {
    let log = Log::new(1).starts("3.8.0").stands(0).misses(2, REFUSED).misses(3, REFUSED);
    let result = result(&[log.warn("Exception caught", "javax.net.ssl.SSLHandshakeException: Empty chain")]);
    leads_with(&result, "unreachable-peer", &[1], true);
    assert_eq!(causes_with(&result, "cause", "auth-failed").len(), 1);
}
