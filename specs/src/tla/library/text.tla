The community modules that read logs or make text.

---- MODULE CSV ----
====

---- MODULE IOUtils ----
zeroPadN(number, width) ==
  FoldLeft(LAMBDA text, at : "0" \o text, ToString(number), [at \in 1..width - Len(ToString(number)) |-> at])
====

---- MODULE VectorClocks ----
EXTENDS Naturals, Sequences, Functions
LOCAL Time(clock, node) == IF node \in DOMAIN clock THEN clock[node] ELSE 0
IsCausalOrder(log, Clock(_)) ==
  \A late \in 1..Len(log) : \A early \in 1..late - 1 :
    \E node \in DOMAIN Clock(log[late]) : Time(Clock(log[early]), node) < Clock(log[late])[node]
CausalOrder(log, Clock(_), Node(_), Nodes(_)) ==
  LET Stamp(entry) == <<Node(entry), [node \in Nodes(Clock(entry)) \cup {Node(entry)} |-> Clock(entry)[node]]>>
      places == CausalPlaces([at \in 1..Len(log) |-> Stamp(log[at])])
  IN [at \in 1..Len(log) |-> log[places[at]]]
====

---- MODULE GraphViz ----
DotDiGraph(graph, NodeLabel(_), EdgeLabel(_)) ==
  LET Id(node) == ToString(Fingerprint(node))
      Labelled(text, part, label) == text \o part \o "[label=" \o ToString(label) \o "];"
      nodes == FoldLeft(LAMBDA text, node : Labelled(text, Id(node), NodeLabel(node)), "", SetToSeq(graph.node))
      Edge(text, edge) == Labelled(text, Id(edge[1]) \o "->" \o Id(edge[2]), EdgeLabel(edge))
  IN "digraph MyGraph {" \o FoldLeft(Edge, nodes, SetToSeq(graph.edge)) \o "}"
====

---- MODULE SVG ----
SVGElem(tag, attributes, parts, text) == [name |-> tag, attrs |-> attributes, children |-> parts, innerText |-> text]
LOCAL Shape(tag, numbers, others, text) ==
  SVGElem(tag, [key \in DOMAIN numbers |-> ToString(numbers[key])] @@ others, <<>>, text)
Line(fromX, fromY, toX, toY, others) == Shape("line", [x1 |-> fromX, y1 |-> fromY, x2 |-> toX, y2 |-> toY], others, "")
Circle(left, top, radius, others) == Shape("circle", [cx |-> left, cy |-> top, r |-> radius], others, "")
Rect(left, top, wide, high, others) == Shape("rect", [x |-> left, y |-> top, width |-> wide, height |-> high], others, "")
Text(left, top, text, others) == Shape("text", [x |-> left, y |-> top], others, text)
Image(left, top, wide, high, link, others) ==
  [Rect(left, top, wide, high, "xlink:href" :> link @@ others) EXCEPT !.name = "image"]
Group(parts, attributes) == SVGElem("g", attributes, parts, "")
Svg(parts, attributes) == SVGElem("svg", attributes, parts, "")
SVGDoc(part, left, top, wide, high, others) ==
  LET box == FoldLeft(LAMBDA text, number : text \o " " \o ToString(number), ToString(left), <<top, wide, high>>)
  IN Svg(<<part>>, "viewBox" :> box @@ "xmlns" :> "http://www.w3.org/2000/svg"
                     @@ "xmlns:xlink" :> "http://www.w3.org/1999/xlink" @@ others)
RECURSIVE SVGElemToString(_)
SVGElemToString(element) ==
  LET Attribute(text, key) == text \o " " \o ReplaceAllSubSeqs("-", "_", key) \o "='" \o element.attrs[key] \o "'"
      start == FoldLeft(Attribute, "<" \o element.name, SetToSeq(DOMAIN element.attrs)) \o ">"
      inner == ReplaceAllSubSeqs("&gt;&gt;", ">>", ReplaceAllSubSeqs("&lt;&lt;", "<<", element.innerText))
      Child(text, key) == text \o SVGElemToString(element.children[key])
  IN FoldLeft(Child, start \o inner, SetToSeq(DOMAIN element.children)) \o "</" \o element.name \o ">"
====

---- MODULE HTML ----
LOCAL Joined(texts, between) ==
  FoldLeft(LAMBDA all, text : (IF all = "" THEN "" ELSE all \o between) \o text, "", texts)
LOCAL Lines(texts) == Joined(texts, "\n")
LOCAL With(key, value) == " " \o key \o "=\"" \o value \o "\""
LOCAL Element(tag, attributes, lines) == Lines(<<"<" \o tag \o attributes \o ">">> \o lines \o <<"</" \o tag \o ">">>)
LOCAL Classes(first, others) == With("class", first \o " " \o Joined(others, " "))
LOCAL ById(id) == "document.getElementById(\"" \o id \o "\")"
HTMLFill(text, pairs) == FoldLeft(LAMBDA filled, pair : ReplaceFirstSubSeq(pair[2], pair[1], filled), text, pairs)
HTMLDocument(head, body, scripts) == "<!DOCTYPE html>\n" \o Element("html", "", <<head, body, Lines(scripts)>>)
HTMLClass(selector, rules) == Lines(<<selector \o " {", Lines(rules), "}">>)
HTMLAttribute(key, value) == key \o ": " \o value \o ";"
HTMLDefaultStyle ==
  LET Default(name, rule) == HTMLClass(".default_" \o name, <<rule>>)
  IN Lines(<<Default("grid", "display: grid;"), Default("box", "border: 1px solid black;"),
             Default("circle", "border-radius: 50%;")>>)
HTMLStyleSheet(classes) == Element("style", With("type", "text/css"), <<HTMLDefaultStyle, Lines(classes)>>)
HTMLScriptFile(file) == "<script" \o With("src", file) \o "></script>"
HTMLScript(parts) == Element("script", "", <<Lines(parts)>>)
HTMLLink(file, kind) == "<link" \o With("href", file) \o With("rel", kind) \o "/>"
HTMLHeader(title, links, classes) ==
  Element("head", "", <<"<meta" \o With("charset", "UTF-8") \o ">", "<title>" \o title \o "</title>", Lines(links),
                        HTMLStyleSheet(classes)>>)
HTMLBody(text) == Element("body", "", <<text>>)
HTMLFrame(id, parts) == Element("div", With("id", id), <<Lines(parts)>>)
HTMLGridContainer(id, classes, parts) == Element("div", With("id", id) \o Classes("default_grid", classes), <<Lines(parts)>>)
HTMLBox(id, classes, size, parts) ==
  Element("div", With("id", id) \o Classes("default_box", classes) \o With("style", size), <<Lines(parts)>>)
HTMLCircle(id, classes, size, parts) == HTMLBox(id, <<"default_circle">> \o classes, size, parts)
HTMLText(id, text) == Element("span", With("id", id), <<text>>)
HTMLSVG(id, box, size, text) == Element("svg", With("id", id) \o With("viewBox", box) \o With("style", size), <<text>>)
HTMLSize(wide, high) == HTMLAttribute("width", wide) \o " " \o HTMLAttribute("height", high)
HTMLNewLine == "<br>"
HTMLFlexCenterAttributes == "display: flex;\nalign-items: center;\njustify-content: center;"
HTMLJSLineElems(from, to) == ById(from) \o ", " \o ById(to)
LOCAL Leader(from, to, gap, colour, size, more) ==
  "new LeaderLine(" \o HTMLJSLineElems(from, to) \o gap \o "{color: '" \o colour \o "', size: " \o size \o more \o "})"
HTMLJSLine(from, to, colour, size) == Leader(from, to, ", ", colour, size, "")
HTMLJSLineDash(from, to, colour, size) == Leader(from, to, ",  ", colour, size, ", dash: true")
HTMLJSKeyListener(handlers) ==
  Lines(<<"window.onkeyup = function(event) {\nlet key = event.key.toUpperCase();", Lines(handlers), "}">>)
HTMLJSNavigationKey(key, file) == "if(key == '" \o key \o "'){\nwindow.location.replace(\"" \o file \o "\");\n}"
====
