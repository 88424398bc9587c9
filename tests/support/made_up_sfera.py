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
