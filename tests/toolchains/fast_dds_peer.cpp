// A Fast DDS peer on loopback. For each Twist on rt/cmd_vel it answers with an Odometry on rt/odom, placed at
// (linear.x, angular.z), and with twice that Twist on rt/cmd_vel_desired. It ends when its input closes.
#include <fastcdr/Cdr.h>
#include <fastdds/rtps/transport/UDPv4TransportDescriptor.h>
#include <fastrtps/utils/IPLocator.h>
#include <poll.h>

#include <fastdds/dds/domain/DomainParticipant.hpp>
#include <fastdds/dds/domain/DomainParticipantFactory.hpp>
#include <fastdds/dds/publisher/DataWriter.hpp>
#include <fastdds/dds/publisher/Publisher.hpp>
#include <fastdds/dds/subscriber/DataReader.hpp>
#include <fastdds/dds/subscriber/SampleInfo.hpp>
#include <fastdds/dds/subscriber/Subscriber.hpp>

using namespace eprosima::fastdds::dds;
using namespace eprosima::fastrtps::rtps;
using eprosima::fastcdr::Cdr;
using Numbers = std::array<double, 7 + 36 + 6 + 36>;

// A Twist is six doubles. An Odometry is a header, a frame name, and then all of Numbers.
struct Type : TopicDataType {
  bool odometry;
  Type(const char* name, bool is_odometry) : odometry(is_odometry) {
    setName(name);
    m_typeSize = 1024;
    m_isGetKeyDefined = false;
  }
  bool serialize(void* data, SerializedPayload_t* payload) override {
    eprosima::fastcdr::FastBuffer buffer((char*)payload->data, payload->max_size);
    Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
    cdr.serialize_encapsulation();
    if (odometry) cdr << int32_t(7) << uint32_t(500000000) << std::string("odom") << std::string("base_link");
    cdr.serializeArray(((Numbers*)data)->data(), odometry ? Numbers().size() : 6);
    payload->encapsulation = CDR_LE;
    payload->length = cdr.getSerializedDataLength();
    return true;
  }
  bool deserialize(SerializedPayload_t* payload, void* data) override {
    eprosima::fastcdr::FastBuffer buffer((char*)payload->data, payload->length);
    Cdr cdr(buffer, Cdr::DEFAULT_ENDIAN, Cdr::DDS_CDR);
    cdr.read_encapsulation();
    int32_t sec;
    uint32_t nanosec;
    std::string frame, child;
    if (odometry) cdr >> sec >> nanosec >> frame >> child;
    cdr.deserializeArray(((Numbers*)data)->data(), odometry ? Numbers().size() : 6);
    return true;
  }
  std::function<uint32_t()> getSerializedSizeProvider(void*) override {
    return [] { return 1024u; };
  }
  void* createData() override { return new Numbers(); }
  void deleteData(void* data) override { delete (Numbers*)data; }
  bool getKey(void*, InstanceHandle_t*, bool) override { return false; }
};

int main(int, char** arguments) {
  DomainParticipantQos qos;
  auto udp = std::make_shared<eprosima::fastdds::rtps::UDPv4TransportDescriptor>();
  udp->interfaceWhiteList.push_back("127.0.0.1");
  qos.transport().use_builtin_transports = false;
  qos.transport().user_transports.push_back(udp);
  Locator_t loopback;
  IPLocator::setIPv4(loopback, "127.0.0.1");
  qos.wire_protocol().builtin.initialPeersList.push_back(loopback);
  qos.wire_protocol().builtin.metatrafficUnicastLocatorList.push_back(loopback);
  auto* participant = DomainParticipantFactory::get_instance()->create_participant(atoi(arguments[1]), qos);

  const char *twist = "geometry_msgs::msg::dds_::Twist_", *odometry = "nav_msgs::msg::dds_::Odometry_";
  TypeSupport(new Type(twist, false)).register_type(participant);
  TypeSupport(new Type(odometry, true)).register_type(participant);
  const auto topic = [&](const char* name, const char* type) {
    return participant->create_topic(name, type, TOPIC_QOS_DEFAULT);
  };
  auto* publisher = participant->create_publisher(PUBLISHER_QOS_DEFAULT);
  auto* subscriber = participant->create_subscriber(SUBSCRIBER_QOS_DEFAULT);
  DataReaderQos reliable;
  reliable.reliability().kind = RELIABLE_RELIABILITY_QOS;  // As a ROS 2 node asks by default.
  auto* commands = subscriber->create_datareader(topic("rt/cmd_vel", twist), reliable);
  auto* their_poses = subscriber->create_datareader(topic("rt/bridge_odom", odometry), reliable);
  auto* poses = publisher->create_datawriter(topic("rt/odom", odometry), DATAWRITER_QOS_DEFAULT);
  auto* desired = publisher->create_datawriter(topic("rt/cmd_vel_desired", twist), DATAWRITER_QOS_DEFAULT);

  double heard_x = 0;  // From the last Odometry on rt/bridge_odom. It comes back as the pose's z.
  for (pollfd input = {0, POLLIN, 0}; poll(&input, 1, 5) == 0;) {
    Numbers in{};
    SampleInfo info;
    if (their_poses->take_next_sample(&in, &info) == ReturnCode_t::RETCODE_OK && info.valid_data) heard_x = in[0];
    if (commands->take_next_sample(&in, &info) != ReturnCode_t::RETCODE_OK || !info.valid_data) continue;
    Numbers pose = {in[0], in[5], heard_x, 0, 0, 0, 1}, twice = {2 * in[0], 0, 0, 0, 0, 2 * in[5]};
    poses->write(&pose);
    desired->write(&twice);
  }
  std::_Exit(0);
}
