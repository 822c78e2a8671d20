<?xml version="1.0" encoding="UTF-8"?>
<InTouchWindow Version="1">
  <Title>Help</Title>
  <Comment>Lies over whatever shows</Comment>
  <Dimension><Left>760</Left><Top>80</Top><Width>496</Width><Height>120</Height></Dimension>
  <BackgroundColor><Ref>#FFF8DC</Ref></BackgroundColor>
  <WindowStyle>Overlay</WindowStyle>
  <FrameStyle>Single</FrameStyle>
  <ScriptOnShow><Text><![CDATA[HelpIsOpen = 1;]]></Text></ScriptOnShow>
  <ScriptOnHide><Text><![CDATA[HelpIsOpen = 0;]]></Text></ScriptOnHide>
  <ObjectList>
    <Text>
      <Dimension><Left>20</Left><Top>20</Top><Width>460</Width><Height>18</Height></Dimension>
      <TextString>Fill makes a batch. Click a pump to work it by hand.</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Text>
      <Dimension><Left>20</Left><Top>46</Top><Width>460</Width><Height>18</Height></Dimension>
      <TextString>Links shows every kind of animation link.</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Button>
      <Dimension><Left>384</Left><Top>72</Top><Width>92</Width><Height>36</Height></Dimension>
      <TextString>Got it</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Center</TextJustify></TextInfo>
      <FillColor><Ref>#F2F3F5</Ref></FillColor>
      <Pen><PenColor><Ref>#4A5058</Ref></PenColor><PenWidth>1</PenWidth></Pen>
      <AnimationLinks>
        <ButtonHideWindow><WindowName>Help</WindowName></ButtonHideWindow>
      </AnimationLinks>
    </Button>
  </ObjectList>
</InTouchWindow>
