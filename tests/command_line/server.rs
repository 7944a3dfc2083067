//! A web server on the loopback address, which answers as a test tells it to.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::{Arc, Mutex};

#[derive(Clone, Debug)]
pub struct Request {
    pub path: String,
    /// The parameters of the address and of the form, by their names in lowercase.
    pub parameters: BTreeMap<String, String>,
    /// The request as it was sent.
    pub text: String,
}

impl Request {
    pub fn get(&self, name: &str) -> &str {
        self.parameters.get(name).map_or("", String::as_str)
    }
}

pub enum Answer {
    Body(Vec<u8>),
    Status(u16),
    Redirect(String),
    /// Nothing is sent, and the connection stays open until the client gives up.
    Silence,
}

pub struct Server {
    pub address: String,
    requests: Arc<Mutex<Vec<Request>>>,
}

fn read(stream: &TcpStream) -> Option<Request> {
    let (mut reader, mut text) = (BufReader::new(stream), String::new());
    while !text.ends_with("\r\n\r\n") {
        reader.read_line(&mut text).ok().filter(|&bytes| bytes > 0)?;
    }
    let length =
        text.lines().find_map(|line| line.to_lowercase().strip_prefix("content-length: ")?.parse().ok());
    let mut form = String::new();
    reader.take(length.unwrap_or(0)).read_to_string(&mut form).ok()?;
    let target = text.split(' ').nth(1)?;
    let (path, query) = target.split_once('?').unwrap_or((target, ""));
    let url = reqwest::Url::parse(&format!("http://localhost/?{query}&{form}")).ok()?;
    let parameters = url.query_pairs().map(|(name, value)| (name.to_lowercase(), value.into())).collect();
    Some(Request { path: path.into(), parameters, text: text.clone() + &form })
}

fn send(mut stream: TcpStream, answer: Answer) {
    let (status, header, body) = match answer {
        Answer::Body(body) => (200, String::new(), body),
        Answer::Status(status) => (status, String::new(), b"<html>It did not work</html>".to_vec()),
        Answer::Redirect(address) => (302, format!("Location: {address}\r\n"), Vec::new()),
        Answer::Silence => return drop(stream.read_to_end(&mut Vec::new())),
    };
    let head = format!(
        "HTTP/1.1 {status} Status\r\n{header}Content-Length: {}\r\nConnection: close\r\n\r\n",
        body.len()
    );
    let _ = stream.write_all(&[head.as_bytes(), &body].concat());
}

impl Server {
    pub fn start(answer: impl Fn(&Request) -> Answer + Send + Sync + 'static) -> Self {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let server =
            Self { address: format!("http://{}", listener.local_addr().unwrap()), requests: Arc::default() };
        let (requests, answer) = (server.requests.clone(), Arc::new(answer));
        std::thread::spawn(move || {
            for stream in listener.incoming().flatten() {
                let (requests, answer) = (requests.clone(), answer.clone());
                std::thread::spawn(move || {
                    let Some(request) = read(&stream) else { return };
                    requests.lock().unwrap().push(request.clone());
                    send(stream, answer(&request));
                });
            }
        });
        server
    }

    pub fn requests(&self) -> Vec<Request> {
        self.requests.lock().unwrap().clone()
    }
}
