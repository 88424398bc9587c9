"""A made-up SFERA message. No railway, train or company in it is real.

Segment `east` is 4,000 m. Segment `west` is 3,000 m and is run in reverse, over midnight.
"""

ZONE = "<SP_Zone><IM_ID>9901</IM_ID></SP_Zone>"


def _constraints(point, attributes, details=""):
    return f"""<TimingPointConstraints {attributes}>
      <TimingPointReference><TP_ID_Reference TP_ID="{point}"/></TimingPointReference>
      {details and f"<StoppingPointDepartureDetails {details}/>"}
    </TimingPointConstraints>"""


_STOP = 'TP_StopSkipPass="Stopping_Point"'
_PASS = 'TP_StopSkipPass="Passing_Point"'
_BORDER = f'{_STOP} TP_latestArrivalTime="2026-03-01T23:59:00Z" arrivalWindow="PT1M30S"'

MESSAGE = f"""<?xml version="1.0" encoding="UTF-8"?>
<SFERA_G2B_ReplyMessage>
<MessageHeader SFERA_version="4.00">
  <Sender>9901</Sender><Recipient>9902</Recipient>
</MessageHeader>
<G2B_ReplyPayload>
<JourneyProfile>
  <TrainIdentification><OTN_ID>
    <teltsi_Company>9902</teltsi_Company>
    <teltsi_OperationalTrainNumber>7&lt;&amp;1</teltsi_OperationalTrainNumber>
    <teltsi_StartDate>2026-03-01</teltsi_StartDate>
  </OTN_ID></TrainIdentification>
  <SegmentProfileReference SP_ID="east" SP_VersionMajor="2">{ZONE}
    {_constraints("a", _STOP, 'departureTime="2026-03-01T23:54:00Z"')}
    {_constraints("j", f'{_PASS} TP_latestArrivalTime="2026-03-01T23:57:00Z"')}
    {_constraints("b", _BORDER)}
    <TemporaryConstraints temporaryConstraintType="ASR" startEndQualifier="StartsEnds"
        startLocation="1000" endLocation="1500" endTime="2026-03-05T00:00:00Z">
      <AdditionalSpeedRestriction ASR_Speed="60"/>
    </TemporaryConstraints>
  </SegmentProfileReference>
  <SegmentProfileReference SP_ID="west" SP_VersionMajor="1" SP_Direction="Reverse">{ZONE}
    {_constraints("b", _BORDER, 'departureTime="2026-03-02T00:00:00Z" minimumDwellTime="PT40S"')}
    {_constraints("c", f'{_STOP} TP_latestArrivalTime="2026-03-02T00:04:00Z"')}
  </SegmentProfileReference>
</JourneyProfile>
<SegmentProfile SP_ID="east" SP_VersionMajor="2" SP_Length="4000">{ZONE}
  <SP_Points>
    <TimingPoint TP_ID="a" location="0"><TP_Name name="Alder"/></TimingPoint>
    <TimingPoint TP_ID="j" location="2000"/>
    <TimingPoint TP_ID="b" location="4000"><TP_Name name="Birch"/></TimingPoint>
  </SP_Points>
  <SP_Characteristics>
    <StaticSpeedProfile>
      <StaticSpeedProfileStart SSP_Speed="30"/>
      <StaticSpeedProfileChange location="0" SSP_Speed="120"/>
    </StaticSpeedProfile>
    <GradientAverage>
      <GradientAverageStart gradientValue="2" gradientDirection="Downhill"/>
    </GradientAverage>
    <Curves>
      <CurveStart curveRadius="0"/>
      <CurveChange location="500" curveRadius="900"/>
      <CurveChange location="800" curveRadius="99999"/>
    </Curves>
  </SP_Characteristics>
</SegmentProfile>
<SegmentProfile SP_ID="west" SP_VersionMajor="1" SP_Length="3000">{ZONE}
  <SP_Points>
    <TimingPoint TP_ID="c" location="0"><TP_Name name="Cedar"/></TimingPoint>
    <TimingPoint TP_ID="b" location="3000"><TP_Name name="Birch"/></TimingPoint>
  </SP_Points>
  <SP_Characteristics>
    <StaticSpeedProfile>
      <StaticSpeedProfileStart SSP_Speed="80"/>
      <StaticSpeedProfileChange location="1000" SSP_Speed="100"/>
    </StaticSpeedProfile>
    <Gradient>
      <GradientStart gradientValue="5" gradientDirection="Uphill"/>
      <GradientChange location="500" gradientValue="3" gradientDirection="Downhill"/>
    </Gradient>
  </SP_Characteristics>
</SegmentProfile>
</G2B_ReplyPayload>
</SFERA_G2B_ReplyMessage>
"""


def write(folder, *changes):
    """The message as a file, with each (old, new) pair replaced."""
    text = MESSAGE
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path = folder / "made_up.xml"
    path.write_text(text, "utf-8")
    return path


def one_segment(
    folder,
    *,
    arrival="08:07:00",
    journey="",
    points="",
    areas="",
    limits='<StaticSpeedProfileStart SSP_Speed="120"/>',
    track="",
    train=None,
    via=None,
    changes=(),
):
    """A level 8 km from Orrow, left at 08:00, to Pellam. The arguments are XML to put in.

    `train` is the attributes and the children of TC_Features. `via` is the attributes and the
    children of the constraints at Quenby, at 5,000 m.
    """
    features = ""
    if train is not None:
        attributes, children = (train, "") if isinstance(train, str) else train
        journey += '<TrainCharacteristicsRef TC_ID="unit" TC_VersionMajor="1" location="0"/>'
        features = f"""<TrainCharacteristics TC_ID="unit" TC_VersionMajor="1">
          <TC_Features {attributes}>{children}</TC_Features></TrainCharacteristics>"""
    between = via and _constraints("Quenby", via[0]).replace(
        "</TimingPointC", via[1] + "</TimingPointC"
    )
    text = f"""<SFERA_G2B_ReplyMessage>
<MessageHeader SFERA_version="4.00"><Sender>9901</Sender><Recipient>9902</Recipient></MessageHeader>
<G2B_ReplyPayload><JourneyProfile><TrainIdentification/>
  <SegmentProfileReference SP_ID="moor" SP_VersionMajor="1">
    {_constraints("Orrow", _STOP, 'departureTime="2027-04-06T08:00:00Z"')}{between or ""}
    {_constraints("Pellam", f'{_STOP} TP_latestArrivalTime="2027-04-06T{arrival}Z"')}{journey}
  </SegmentProfileReference></JourneyProfile>
<SegmentProfile SP_ID="moor" SP_VersionMajor="1" SP_Length="8000">
  <SP_Points><TimingPoint TP_ID="Orrow" location="0"/><TimingPoint TP_ID="Quenby" location="5000"/>
    <TimingPoint TP_ID="Pellam" location="8000"/>{points}</SP_Points>
  <SP_Areas>{areas}</SP_Areas>
  <SP_Characteristics>{limits and f"<StaticSpeedProfile>{limits}</StaticSpeedProfile>"}
    <Gradient><GradientStart gradientValue="0" gradientDirection="Uphill"/></Gradient>{track}
  </SP_Characteristics>
</SegmentProfile>{features}</G2B_ReplyPayload></SFERA_G2B_ReplyMessage>"""
    for old, new in changes:
        assert old in text
        text = text.replace(old, new)
    path = folder / "moor.xml"
    path.write_text(text, "utf-8")
    return path


def between(start, end):
    return f'startEndQualifier="StartsEnds" startLocation="{start}" endLocation="{end}"'


def temporary(content, start=4000, end=4600, begins=None, ends=None, kind="ASR"):
    times = {"startTime": begins, "endTime": ends}
    validity = " ".join(f'{name}="2027-04-06T{time}Z"' for name, time in times.items() if time)
    return f"""<TemporaryConstraints temporaryConstraintType="{kind}" {between(start, end)}
      {validity}>{content}</TemporaryConstraints>"""


def signal(location, information, application="", attributes=""):
    return f"""<Signal {attributes}><Signal_ID signal_ID_Physical="s" location="{location}"/>
      <SignalApplication>{application}</SignalApplication>
      <SignalInformation>{information}</SignalInformation></Signal>"""
