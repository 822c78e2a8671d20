<?xml version="1.0" encoding="UTF-8"?>
<InTouchWindow Version="1">
  <Title>Blending</Title>
  <Comment>Milk and cream go into one tank</Comment>
  <Dimension><Left>0</Left><Top>60</Top><Width>1280</Width><Height>660</Height></Dimension>
  <BackgroundColor><Ref>#D9DCDF</Ref></BackgroundColor>
  <WindowStyle>Replace</WindowStyle>
  <ScriptWhileShowing><Text><![CDATA[
{ This stands in for the plant: the pumps raise the level. }
DIM Inflow AS Real;
Inflow = MilkPump * 2 + CreamPump / 2;
IF Inflow > 0 THEN
  IF Level + Inflow < Target THEN
    Level = Level + Inflow;
  ELSE
    Level = Target;
    MilkPump = 0;
    CreamPump = 0;
    Batches = Batches + 1;
    LastBatch = StringUpper(Recipe) + "-" + Text(Batches, "000");
  ENDIF;
ENDIF;
]]></Text><Frequency>250</Frequency></ScriptWhileShowing>
  <ObjectList>
    <Text>
      <Dimension><Left>40</Left><Top>164</Top><Width>120</Width><Height>19</Height></Dimension>
      <TextString>Milk</TextString>
      <TextInfo><Font>Arial</Font><FontSize>12</FontSize><FontStyle>Bold</FontStyle><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Polyline>
      <Points><Point><X>40</X><Y>200</Y></Point><Point><X>520</X><Y>200</Y></Point><Point><X>520</X><Y>270</Y></Point></Points>
      <Pen><PenColor><Ref>#6B737C</Ref></PenColor><PenWidth>5</PenWidth></Pen>
      <AnimationLinks>
        <LineColorDiscrete><Expression>MilkPump</Expression><OnColor><Ref>#3B7DD8</Ref></OnColor><OffColor><Ref>#9AA1A9</Ref></OffColor></LineColorDiscrete>
      </AnimationLinks>
    </Polyline>
    <SmartSymbol>
      <Dimension><Left>250</Left><Top>168</Top><Width>64</Width><Height>84</Height></Dimension>
      <SymbolName>DairyPump</SymbolName>
      <TagReplace><Find>TemplateRun</Find><Replace>MilkPump</Replace></TagReplace>
      <AnimationLinks>
        <ButtonActionScripts><OnLeftDown><Text><![CDATA[ChosenPump.Name = "MilkPump";
Show "Pump";]]></Text></OnLeftDown></ButtonActionScripts>
      </AnimationLinks>
    </SmartSymbol>
    <Text>
      <Dimension><Left>40</Left><Top>64</Top><Width>120</Width><Height>19</Height></Dimension>
      <TextString>Cream</TextString>
      <TextInfo><Font>Arial</Font><FontSize>12</FontSize><FontStyle>Bold</FontStyle><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Polyline>
      <Points><Point><X>40</X><Y>100</Y></Point><Point><X>600</X><Y>100</Y></Point><Point><X>600</X><Y>270</Y></Point></Points>
      <Pen><PenColor><Ref>#6B737C</Ref></PenColor><PenWidth>5</PenWidth></Pen>
      <AnimationLinks>
        <LineColorDiscrete><Expression>CreamPump</Expression><OnColor><Ref>#3B7DD8</Ref></OnColor><OffColor><Ref>#9AA1A9</Ref></OffColor></LineColorDiscrete>
      </AnimationLinks>
    </Polyline>
    <SmartSymbol>
      <Dimension><Left>250</Left><Top>68</Top><Width>64</Width><Height>84</Height></Dimension>
      <SymbolName>DairyPump</SymbolName>
      <TagReplace><Find>TemplateRun</Find><Replace>CreamPump</Replace></TagReplace>
      <AnimationLinks>
        <ButtonActionScripts><OnLeftDown><Text><![CDATA[ChosenPump.Name = "CreamPump";
Show "Pump";]]></Text></OnLeftDown></ButtonActionScripts>
      </AnimationLinks>
    </SmartSymbol>
    <RoundedRectangle>
      <Dimension><Left>460</Left><Top>260</Top><Width>200</Width><Height>280</Height></Dimension>
      <FillColor><Ref>#F4F1E4</Ref></FillColor>
      <Pen><PenColor><Ref>#4A5058</Ref></PenColor><PenWidth>2</PenWidth></Pen>
      <AnimationLinks>
        <PercentFillVertical><Expression>Level</Expression><FillColor><Ref>#B4BAC1</Ref></FillColor><FillMin>0</FillMin><FillMax>100</FillMax></PercentFillVertical>
      </AnimationLinks>
    </RoundedRectangle>
    <Text>
      <Dimension><Left>460</Left><Top>556</Top><Width>200</Width><Height>22</Height></Dimension>
      <TextString>Level #.0 %</TextString>
      <TextInfo><Font>Arial</Font><FontSize>14</FontSize><FontStyle>Bold</FontStyle><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Center</TextJustify></TextInfo>
      <AnimationLinks>
        <ValueDisplayAnalog><Expression>Level</Expression></ValueDisplayAnalog>
        <TextColorDiscreteAlarm><Expression>Level</Expression><AlarmColor><Ref>#D03030</Ref></AlarmColor><NormalColor><Ref>#23282E</Ref></NormalColor></TextColorDiscreteAlarm>
      </AnimationLinks>
    </Text>
    <Rectangle>
      <Dimension><Left>860</Left><Top>64</Top><Width>396</Width><Height>476</Height></Dimension>
      <FillColor><Ref>#EDEFF1</Ref></FillColor>
      <Pen><PenColor><Ref>#B4BAC1</Ref></PenColor><PenWidth>1</PenWidth></Pen>
    </Rectangle>
    <Text>
      <Dimension><Left>884</Left><Top>84</Top><Width>300</Width><Height>24</Height></Dimension>
      <TextString>Batch</TextString>
      <TextInfo><Font>Arial</Font><FontSize>15</FontSize><FontStyle>Bold</FontStyle><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Text>
      <Dimension><Left>884</Left><Top>136</Top><Width>200</Width><Height>18</Height></Dimension>
      <TextString>Recipe</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Text>
      <Dimension><Left>1072</Left><Top>136</Top><Width>160</Width><Height>18</Height></Dimension>
      <TextString>#</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#3B7DD8</Ref></TextColor><TextJustify>Right</TextJustify></TextInfo>
      <AnimationLinks>
        <UserInputString><Expression>Recipe</Expression><Message>Name of the recipe</Message></UserInputString>
      </AnimationLinks>
    </Text>
    <Text>
      <Dimension><Left>884</Left><Top>176</Top><Width>200</Width><Height>18</Height></Dimension>
      <TextString>Fill up to</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Text>
      <Dimension><Left>1072</Left><Top>176</Top><Width>160</Width><Height>18</Height></Dimension>
      <TextString># %</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#3B7DD8</Ref></TextColor><TextJustify>Right</TextJustify></TextInfo>
      <AnimationLinks>
        <UserInputAnalog><Expression>Target</Expression><Message>Level to fill up to</Message><MinAnalogValue>10</MinAnalogValue><MaxAnalogValue>100</MaxAnalogValue></UserInputAnalog>
      </AnimationLinks>
    </Text>
    <Text>
      <Dimension><Left>884</Left><Top>216</Top><Width>200</Width><Height>18</Height></Dimension>
      <TextString>Batches so far</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Text>
      <Dimension><Left>1072</Left><Top>216</Top><Width>160</Width><Height>18</Height></Dimension>
      <TextString>#</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Right</TextJustify></TextInfo>
      <AnimationLinks>
        <ValueDisplayAnalog><Expression>Batches</Expression></ValueDisplayAnalog>
      </AnimationLinks>
    </Text>
    <Text>
      <Dimension><Left>884</Left><Top>256</Top><Width>200</Width><Height>18</Height></Dimension>
      <TextString>Last batch</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <Text>
      <Dimension><Left>1012</Left><Top>256</Top><Width>220</Width><Height>18</Height></Dimension>
      <TextString>#</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Right</TextJustify></TextInfo>
      <AnimationLinks>
        <ValueDisplayString><Expression>LastBatch</Expression></ValueDisplayString>
      </AnimationLinks>
    </Text>
    <Text>
      <Dimension><Left>884</Left><Top>296</Top><Width>200</Width><Height>18</Height></Dimension>
      <TextString>Temperature, from the PLC</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Left</TextJustify></TextInfo>
    </Text>
    <ArchestrASymbol>
      <Dimension><Left>1116</Left><Top>290</Top></Dimension>
      <SymbolReference>NumericReadout</SymbolReference>
      <CustomPropertyOverride><CustomPropertyName>PV</CustomPropertyName><OverrideValue>Temperature</OverrideValue></CustomPropertyOverride>
    </ArchestrASymbol>
    <Button>
      <Dimension><Left>884</Left><Top>480</Top><Width>108</Width><Height>36</Height></Dimension>
      <TextString>Fill</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Center</TextJustify></TextInfo>
      <FillColor><Ref>#F2F3F5</Ref></FillColor>
      <Pen><PenColor><Ref>#4A5058</Ref></PenColor><PenWidth>1</PenWidth></Pen>
      <AnimationLinks>
        <ButtonActionScripts><OnLeftDown><Text><![CDATA[MilkPump = 1;
CreamPump = 1;]]></Text></OnLeftDown></ButtonActionScripts>
        <Disable><Expression>Level &gt;= Target</Expression></Disable>
      </AnimationLinks>
    </Button>
    <Button>
      <Dimension><Left>1004</Left><Top>480</Top><Width>108</Width><Height>36</Height></Dimension>
      <TextString>Empty</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Center</TextJustify></TextInfo>
      <FillColor><Ref>#F2F3F5</Ref></FillColor>
      <Pen><PenColor><Ref>#4A5058</Ref></PenColor><PenWidth>1</PenWidth></Pen>
      <AnimationLinks>
        <ButtonActionScripts><OnLeftDown><Text><![CDATA[{ The tank goes to the filler. }
Level = 0;]]></Text></OnLeftDown></ButtonActionScripts>
      </AnimationLinks>
    </Button>
    <Button>
      <Dimension><Left>1124</Left><Top>480</Top><Width>108</Width><Height>36</Height></Dimension>
      <TextString>Acknowledge</TextString>
      <TextInfo><Font>Arial</Font><FontSize>11</FontSize><TextColor><Ref>#23282E</Ref></TextColor><TextJustify>Center</TextJustify></TextInfo>
      <FillColor><Ref>#F2F3F5</Ref></FillColor>
      <Pen><PenColor><Ref>#4A5058</Ref></PenColor><PenWidth>1</PenWidth></Pen>
      <AnimationLinks>
        <ButtonActionScripts><OnLeftDown><Text><![CDATA[Ack Dairy;]]></Text></OnLeftDown></ButtonActionScripts>
      </AnimationLinks>
    </Button>
  </ObjectList>
</InTouchWindow>
